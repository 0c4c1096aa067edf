"""The pages on which an analyst checks a file, or one day's numbers, and then publishes."""

from cdc_ld.web.views.submit.routes import blueprint

__all__ = ["blueprint"]
