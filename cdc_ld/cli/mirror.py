"""The `mirror` command, which copies a site's data to an external SPARQL store."""

import re
import time

import click

from cdc_ld.cli.common import data_option, progress_bar, say
from cdc_ld.settings import load_settings
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.locks import exclusively

_REQUEST_SECONDS, _POLL_SECONDS, _RETRY_SECONDS, _RECHECK_SECONDS = 600, 0.5, 10, 5


@click.command()
@click.argument("url", metavar="QUERY_URL")
@data_option
@click.option("--update-endpoint", metavar="URL", help="[default: QUERY_URL; /update for /query]")
@click.option("--graph-store", metavar="URL", help="A Graph Store endpoint, which loads faster.")
@click.option("--follow", is_flag=True, help="Go on, and send each new submission.")
def mirror(
    url: str, folder: DataFolder, update_endpoint: str | None, graph_store: str | None, follow: bool
) -> None:
    """Bring a SPARQL 1.1 store in step with the site. Its login comes from the environment."""
    from cdc_ld.remote import mirror as mirroring
    from cdc_ld.remote.client import Client, UnavailableError, checked_url

    update_url = checked_url(update_endpoint or re.sub("/query$", "/update", url))
    client = Client(url, _REQUEST_SECONDS)
    target = mirroring.Target(client, update_url, graph_store and checked_url(graph_store))

    def send(is_quiet_if_idle: bool) -> str:
        folder.require()
        # Two runs at once could each undo what the other has sent.
        with exclusively(folder.path / "mirror.lock"), progress_bar() as progress:
            snapshot = folder.current()
            has_sent = mirroring.mirror(snapshot, load_settings(folder.path), target, progress)
        if has_sent or not is_quiet_if_idle:
            has = "now has" if has_sent else "has"
            say(f"The store {has} all up to submission {snapshot.number}.")
        return snapshot.version

    sent = None if follow else send(False)
    while follow:
        try:
            sent = send(sent is not None)
            # Check again even if nothing is new, because the store may have lost its data.
            recheck_at = time.monotonic() + _RECHECK_SECONDS
            while sent == folder.current().version and time.monotonic() < recheck_at:
                time.sleep(_POLL_SECONDS)
        except UnavailableError as error:
            say(f"{error} Trying again.")
            time.sleep(_RETRY_SECONDS)


COMMANDS = (mirror,)
