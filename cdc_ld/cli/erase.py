"""The `erase` command, which removes something sensitive from a site and all of its history."""

import sys
from collections.abc import Iterator
from pathlib import Path

import click

from cdc_ld.admin.copies import copies
from cdc_ld.admin.erase import files, run
from cdc_ld.admin.erase.plan import Erasure, Plan, plan_erasure
from cdc_ld.admin.erase.texts import Texts
from cdc_ld.cli.common import SUBMITTER, data_option, progress_bar, report_at_url, say
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.problems import counted, printable, quoted
from cdc_ld.model.text import clean_text
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.history import last_erasure

_MAX_LISTED, _MAX_LENGTH = 50, 200


@click.command()
@click.argument("texts", metavar="[TEXT]...", nargs=-1)
@data_option
@click.option(
    "--report",
    "reports",
    metavar="URL",
    multiple=True,
    help="Erase each replaced or withdrawn version of this report. It can be repeated.",
)
@click.option("--reason", default="", help="What the public note says.")
@click.option("--dry-run", is_flag=True, help="Say what would be erased, and change nothing.")
@click.option("--yes", is_flag=True, help="Do not ask first.")
def erase(
    texts: tuple[str, ...],
    folder: DataFolder,
    reports: tuple[str, ...],
    reason: str,
    dry_run: bool,
    yes: bool,
) -> None:
    """Remove a sensitive TEXT from the data, its history, its releases and its mirrors.

    This cannot be undone. Without a TEXT it asks for one, which then stays out of your shell's
    history.
    """
    folder.require()
    given = texts or (() if reports else (click.prompt("The text to erase", err=True),))
    erasure = Erasure(Texts(given), list(map(report_at_url, reports)), clean_text(reason))
    if erasure.texts.occur_in(folder.current().iris.base):
        say("warning: the base URL holds the text. Run `cdc-ld rebase`, and then erase again.")
    if not dry_run:
        run.tidy(folder)
    with progress_bar() as progress:
        plan = plan_erasure(folder, erasure, progress)
    for line in (*_described(plan), *_unmatched(folder, plan)):
        say(printable(line))
    is_found, since = not plan.is_empty, plan.since
    del plan  # it holds the old snapshots open
    if dry_run:
        for line in _copies(folder, since if is_found else None):
            click.echo(printable(line))
        say("This was a dry run. Nothing was changed.")
        sys.exit(0 if is_found else 1)
    if is_found:
        if not yes:
            click.confirm("Erase this? It cannot be undone.", abort=True, err=True)
        with progress_bar() as progress:
            number = run.erase(folder, erasure, SUBMITTER, progress)
        click.echo(f"Erased. The public note is submission {number}." if number else "Erased.")
    failures = [*_update_mirrors(folder), *_leftovers(folder, erasure.texts)]
    for line in _copies(folder, None):
        click.echo(printable(line))
    if is_found:
        click.echo(
            "Other copies may hold it too: backups, builds and mirrors that this folder has no "
            "record of, the files that were submitted, logs, caches, and readers' downloads."
        )
    for failure in failures:
        say(f"error: {printable(failure)}")
    sys.exit(0 if is_found and not failures else 1)


def _described(plan: Plan) -> Iterator[str]:
    if plan.is_empty:
        yield "There is nothing to erase: no value in the data, history or releases holds that."
        return
    changes = [
        f"  {quoted(old, _MAX_LENGTH)} "
        + (f"becomes {quoted(new, _MAX_LENGTH)}" if new else "is removed")
        for old, new in sorted(plan.values.items())
    ]
    changes += (f"  {v.path}, as of submission {v.submission}, goes" for v in sorted(plan.versions))
    yield "This erases:"
    yield from changes[:_MAX_LISTED]
    if changes[_MAX_LISTED:]:
        yield f"  and {len(changes) - _MAX_LISTED:,} more"
    for old, new in plan.new_ids.items():
        yield f"The hospital id {quoted(old.text)} becomes {new.text}, and its URLs change."
    if plan.releases:
        names = ", ".join(each.old.name for each in plan.releases)
        yield f"It changes {counted(len(plan.releases), 'release')}, with new checksums: {names}."
    if plan.files:
        yield f"It deletes pending uploads and remembered mappings that hold it: {len(plan.files)}."


def _unmatched(folder: DataFolder, plan: Plan) -> Iterator[str]:
    """Yield a warning for each text that finds nothing, when something else is to be erased."""
    for text in () if plan.is_empty else plan.erasure.texts.given:
        own = Texts([text])
        if not any(map(own.occur_in, plan.values)) and not files.disposable_files(folder, own):
            yield f"warning: {quoted(text)} is found nowhere. Check its spelling."


def _update_mirrors(folder: DataFolder) -> Iterator[str]:
    """Bring each known mirror up to date, and yield a message for each that fails."""
    from cdc_ld.remote.known import known_mirrors, update_mirror

    for known in known_mirrors(folder) if last_erasure(folder.current()) else ():
        try:
            with progress_bar() as progress:
                update_mirror(folder, known, progress)
            click.echo(f"The mirror at {known.query_url} no longer holds it.")
        except CdcLdError as error:
            yield (
                f"the mirror at {known.query_url} may still hold it. {error} When it answers, run "
                "`cdc-ld mirror`."
            )


def _leftovers(folder: DataFolder, texts: Texts) -> Iterator[str]:
    for path in files.operators_files(folder, texts):
        yield f"{path} holds the text. It is yours, so edit or delete it yourself."
    for path in files.unsearched(folder):
        yield f"{path} may hold it, and could not be erased. Stop the server, and delete it."


def _copies(folder: DataFolder, since: int | None) -> Iterator[str]:
    """Yield a line for each backup and build that holds something erased, or has `since`."""
    advice = {
        "backup": "Delete it, and make a new one.",
        "static build": "Build and upload it again.",
    }
    for copy in copies(folder):
        if copy.holds_erased or (since is not None and copy.submission >= since):
            what = f"The {copy.kind} {copy.path} of {copy.written[:10]}"
            if Path(copy.path).exists():
                yield f"{what} still holds what is erased. {advice[copy.kind]}"
            else:
                yield f"{what} has gone. If it was moved, it still holds what is erased."


COMMANDS = (erase,)
