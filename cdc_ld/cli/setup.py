"""Commands that set up a site: init and rebase."""

import click

from cdc_ld.cli.common import SUBMITTER, data_option, progress_bar, say
from cdc_ld.model.iris import checked_base_url
from cdc_ld.publish.rebase import rebase as move_to
from cdc_ld.publish.setup import ensure_site
from cdc_ld.settings import FILE_NAME
from cdc_ld.store.folder import DataFolder


@click.command()
@data_option
@click.option("--base-url", metavar="URL", help="The public address, with which every IRI starts.")
@click.option("--title", help="The site's name.")
@click.option("--description", help="A paragraph about the data.")
@click.option("--publisher", help="Who publishes the data.")
@click.option("--license", metavar="URL", help="The data's license.")
def init(folder: DataFolder, **settings: str | None) -> None:
    """Make a site, or change these settings of one."""
    ensure_site(folder, settings)
    say(f"The site is ready, with its settings in {folder.path / FILE_NAME}.")


@click.command()
@click.argument("url")
@data_option
def rebase(url: str, folder: DataFolder) -> None:
    """Move the data to the public address URL."""
    url = checked_base_url(url)
    with progress_bar() as progress:
        progress("Rewriting IRIs", 0, None)
        move_to(folder, url, SUBMITTER)
    say(f"The site's IRIs now start with {url}.")


COMMANDS = (init, rebase)
