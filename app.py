"""The WSGI entry, for a server of your own choice. CDC_LD_DATA names the site's folder."""

from cdc_ld import create_app

app = create_app()
