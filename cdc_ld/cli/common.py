"""What the commands share: the data option, progress bars, and where output goes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO
from urllib.parse import urlsplit

import click

from cdc_ld.files import replacing
from cdc_ld.kinds.registry import KINDS_BY_SEGMENT
from cdc_ld.model.entry import Progress, no_progress
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.problems import printable
from cdc_ld.publish.withdraw import ReportName
from cdc_ld.rdf.submissions import COMMAND_LINE
from cdc_ld.settings import data_path
from cdc_ld.store.folder import DataFolder

SUBMITTER = COMMAND_LINE
FILE = click.Path(dir_okay=False, path_type=Path)

data_option = click.option(
    "--data",
    "folder",
    metavar="DIR",
    type=click.Path(file_okay=False),
    callback=lambda context, option, value: DataFolder(data_path(value)),
    help="The site's folder.  [default: CDC_LD_DATA, else ./cdc-ld-data]",
)


def report_at_url(url: str) -> ReportName:
    """Return the report that a URL or a path names. Raises a usage error if it names none."""
    match urlsplit(url).path.rstrip("/").split("/")[-4:]:
        case ["hospitals", hospital, segment, key] if segment in KINDS_BY_SEGMENT:
            return ReportName(given_identifier(hospital), KINDS_BY_SEGMENT[segment], key)
    raise click.UsageError(f"{url} is not like /hospitals/12345/records/2020-05-29.")


def say(message: str) -> None:
    """Print a message to stderr."""
    click.echo(message, err=True)


@contextmanager
def progress_bar(hidden: bool = False) -> Iterator[Progress]:
    """Yield a `Progress` function that draws the current step, if stderr is a terminal."""
    if hidden or not sys.stderr.isatty():
        yield no_progress
        return
    from rich import console, progress

    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
    )
    screen = console.Console(stderr=True)
    with progress.Progress(*columns, console=screen, transient=True, redirect_stdout=False) as bar:

        def show(step: str, done: int, total: int | None) -> None:
            if bar.tasks and bar.tasks[0].description != step:
                bar.remove_task(bar.tasks[0].id)
            task = bar.tasks[0].id if bar.tasks else bar.add_task(step, total=total)
            bar.update(task, completed=done, total=total)

        yield show


@contextmanager
def output_stream(path: Path | None) -> Iterator[BinaryIO]:
    """Yield a stream that replaces the file `path`, or stdout if `path` is None or "-"."""
    if path is None or str(path) == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with replacing(path) as stream:
            yield stream


def echo_table(columns: list[str], rows: list[list[str]]) -> None:
    """Print rows in aligned columns, without truncating any cell."""
    lines = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(columns, *lines, strict=True)]
    for cells in (columns, ["-" * width for width in widths], *lines):
        click.echo("  ".join(map(str.ljust, cells, widths)).rstrip())
