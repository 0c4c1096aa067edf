"""Commands that read files: import and validate."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, get_args

import click

from cdc_ld.cli.common import FILE, SUBMITTER, data_option, progress_bar, say
from cdc_ld.formats.registry import FORMATS
from cdc_ld.model.entry import Rules
from cdc_ld.model.problems import counted
from cdc_ld.model.summary import RefusedError, Summary
from cdc_ld.site import Site
from cdc_ld.store.folder import DataFolder

_MAX_SHOWN = {"error": 500, "warning": 30}

_SHARED_OPTIONS = (
    click.argument("files", nargs=-1, required=True, type=Path, metavar="FILE|DIR..."),
    data_option,
    click.option(
        "--hospital", metavar="ID", help="Whose reports they are, if a file does not say."
    ),
    click.option("--format", type=click.Choice(list(FORMATS)), help="By default, as detected."),
    click.option("--mapping", metavar="NAME|FILE", help="Which column of a table is which field."),
    click.option("--date-order", type=click.Choice(["mdy", "dmy"]), help="Month or day first."),
    click.option("--add-hospitals", is_flag=True, help="Add a directory's new hospitals too."),
    click.option(
        "--rules",
        type=click.Choice(get_args(Rules)),
        help="Refuse or flag a record that breaks a CDC rule.  [default: the setting rules]",
    ),
    click.option("--merge", is_flag=True, help="Add figures to the day's record; keep the others."),
    click.option(
        "--date", metavar="DAY", help="The day that a table is about, if it has no dates."
    ),
    click.option(
        "--sheet", metavar="NAME", multiple=True, help="Read only this sheet. Repeatable."
    ),
    click.option("--total", metavar="NAME", multiple=True, help="This row is a total: skip it."),
    click.option("--not-total", metavar="NAME", multiple=True, help="This row is a hospital."),
    click.option("--rejects", type=FILE, help="Write the refused rows here, with their reasons."),
    click.option("--shacl-report", type=FILE, help="Write the SHACL report here, as Turtle."),
    click.option("--json", "as_json", is_flag=True, help="Print the result as JSON."),
)


def _shared_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in reversed(_SHARED_OPTIONS):
        command = option(command)
    return command


@click.command("import")
@_shared_options
@click.option("--skip-invalid", is_flag=True, help="Publish the valid rows even if others are not.")
def import_(files: tuple[Path, ...], folder: DataFolder, as_json: bool, **options: Any) -> None:
    """Validate files and publish them, all or nothing."""
    try:
        with progress_bar() as progress:
            site = Site(folder.path)
            summary = site.publish(files, submitted_by=SUBMITTER, progress=progress, **options)
    except RefusedError as refusal:
        summary = refusal.summary
        hint = "Fix them and import again."
        if summary.refused and refusal.can_skip:
            hint = "Fix them, or publish the valid rows with --skip-invalid."
        errors = counted(len(summary.errors), "error")
        _print_summary(
            summary, as_json, f"Nothing was published: {errors}. {hint}", options["rejects"]
        )
        sys.exit(1)
    done = f"Published as submission {summary.submission}" if summary.submission else "No change"
    _print_summary(summary, as_json, f"{done}: {summary}.", options["rejects"])


@click.command()
@_shared_options
def validate(files: tuple[Path, ...], folder: DataFolder, as_json: bool, **options: Any) -> None:
    """Check files, and publish nothing."""
    with progress_bar() as progress:
        summary = Site(folder.path).validate(files, progress=progress, **options)
    conclusion = "Valid. An import"
    if summary.errors:
        conclusion = f"Not valid: {counted(len(summary.errors), 'error')}. The valid rows alone"
    _print_summary(summary, as_json, f"{conclusion} would give: {summary}.", options["rejects"])
    sys.exit(1 if summary.errors else 0)


def _print_summary(summary: Summary, as_json: bool, conclusion: str, rejects: Path | None) -> None:
    if as_json:
        click.echo(json.dumps(summary.as_json(), indent=2))
        return
    for severity, problems in (("warning", summary.warnings), ("error", summary.errors)):
        label = click.style(f"{severity}:", fg="red" if severity == "error" else "yellow")
        for problem in problems[: _MAX_SHOWN[severity]]:
            say(f"{label} {problem}")
        if more := problems[_MAX_SHOWN[severity] :]:
            say(f"... and {counted(len(more), f'more {severity}')}. --json lists them all.")
    if rejects and summary.refused:
        say(f"The refused rows are in {rejects}, with their reasons.")
    click.echo(conclusion)


COMMANDS = (import_, validate)
