"""The `revert` command, which undoes a submission."""

import click

from cdc_ld.cli.common import SUBMITTER, data_option, say
from cdc_ld.publish import revert as reverting
from cdc_ld.publish.pipeline import Submitter
from cdc_ld.store.folder import DataFolder


@click.command()
@click.argument("number", metavar="N", type=int)
@data_option
@click.option("--reason", help="Why. It is published.")
@click.option("--dry-run", is_flag=True, help="Say what would be put back, and change nothing.")
def revert(number: int, folder: DataFolder, reason: str | None, dry_run: bool) -> None:
    """Undo submission N, as a new submission. The page /submissions lists the numbers."""
    done = reverting.revert(folder, number, Submitter(SUBMITTER), reason, dry_run)
    if dry_run:
        click.echo(f"Reverting submission {number} would leave {done}.")
        say("This was a dry run. Nothing was changed.")
    else:
        click.echo(f"Reverted submission {number} as submission {done.submission}: {done}.")


COMMANDS = (revert,)
