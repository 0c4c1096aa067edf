"""The `mirror` command, which copies a site's data to an external SPARQL store."""

import re
import time

import click

from cdc_ld.cli.common import data_option, progress_bar, say
from cdc_ld.store.folder import DataFolder

_POLL_SECONDS, _RETRY_SECONDS, _RECHECK_SECONDS = 0.5, 10, 5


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
    from cdc_ld.remote.client import UnavailableError
    from cdc_ld.remote.known import Mirror, update_mirror

    store = Mirror(url, update_endpoint or re.sub("/query$", "/update", url), graph_store)
    warned: set[str] = set()

    def send(is_quiet_if_idle: bool) -> str:
        with progress_bar() as progress:
            run = update_mirror(folder, store, progress)
        for warning in set(run.warnings) - warned:
            say(f"Warning: {warning}")
            warned.add(warning)
        if run.has_sent or not is_quiet_if_idle:
            has = "now has" if run.has_sent else "has"
            say(f"The store {has} all up to submission {run.number}.")
        return run.version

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
