"""Commands that maintain a site: withdraw, release, backup, restore and check."""

import sys
from pathlib import Path

import click

from cdc_ld.admin import backup as backups
from cdc_ld.admin import check as checking
from cdc_ld.admin import restore as restoring
from cdc_ld.admin.copies import record_copy
from cdc_ld.admin.release import make_release
from cdc_ld.cli.common import FILE, SUBMITTER, data_option, progress_bar, report_at_url, say
from cdc_ld.kinds.registry import DAILY
from cdc_ld.model.dates import parse_moment
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.problems import counted
from cdc_ld.ownership import is_root
from cdc_ld.publish import withdraw as withdrawing
from cdc_ld.publish.pipeline import Submitter
from cdc_ld.store.folder import DataFolder


@click.command()
@click.argument("words", metavar="HOSPITAL DAY... | URL...", nargs=-1, required=True)
@data_option
@click.option("--reason", help="Why. It is shown in the place of the report.")
def withdraw(words: tuple[str, ...], folder: DataFolder, reason: str | None) -> None:
    """Take back a hospital's daily records, or any reports by the addresses of their pages."""
    names = list(map(report_at_url, words)) if "hospitals/" in words[0] else _daily_records(*words)
    number = withdrawing.withdraw(folder, names, Submitter(SUBMITTER), reason)
    click.echo(f"Withdrew {counted(len(set(names)), 'report')} as submission {number}.")


def _daily_records(hospital: str, *days: str) -> list[withdrawing.ReportName]:
    if not days:
        raise click.UsageError("Give the day too, as in: cdc-ld withdraw 12345 2020-05-29")
    names = []
    for text in days:
        try:
            key = parse_moment(text)[0].isoformat()
        except ValueError as error:
            raise click.UsageError(f"{text!r} {error}.") from None
        names.append(withdrawing.ReportName(given_identifier(hospital), DAILY, key))
    return names


@click.command()
@click.argument("name")
@data_option
@click.option("--description", help="What this release is.  [default: the site's description]")
def release(name: str, folder: DataFolder, description: str | None) -> None:
    """Freeze the current data under NAME, for citation."""
    with progress_bar() as progress:
        created = make_release(folder, name, description, progress)
    say(f"Released the data as of submission {created.submission}. Its page is:")
    click.echo(f"{folder.current().iris.base}/releases/{name}")


@click.command()
@click.argument("file", type=FILE)
@data_option
def backup(file: Path, folder: DataFolder) -> None:
    """Write the whole site to a zip FILE. It is safe while the site serves and imports."""
    with progress_bar() as progress:
        number = backups.backup(folder, file, progress)
    if warning := record_copy(folder, "backup", file, number):
        say(f"warning: {warning}")
    say(f"Backed up the site, as of submission {number}, to {file}.")


@click.command()
@click.argument("file", type=FILE)
@data_option
def restore(file: Path, folder: DataFolder) -> None:
    """Make a site from a backup FILE, in a new or empty folder."""
    with progress_bar() as progress:
        number = restoring.restore(file, folder, progress)
    say(f"Restored the site, as of submission {number}, in {folder.path}.")
    if is_root() and folder.path.stat().st_uid == 0:
        say("The folder is root's. If another user serves the site, give it to that user.")


@click.command()
@data_option
@click.option("--rebuild-tables", is_flag=True, help="Rebuild even the tables that are intact.")
def check(folder: DataFolder, rebuild_tables: bool) -> None:
    """Validate everything that the site has stored, and repair damaged tables."""
    with progress_bar() as progress:
        problems = list(checking.check(folder, progress, rebuild_tables))
    for problem in problems:
        say(f"{problem.severity}: {problem}")
    errors = sum(problem.severity == "error" for problem in problems)
    click.echo(f"{counted(errors, 'error')}, {counted(len(problems) - errors, 'warning')}.")
    sys.exit(1 if errors else 0)


COMMANDS = (withdraw, release, backup, restore, check)
