"""The command that suggests a mapping for a table."""

import os
import shlex
import subprocess
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from cdc_ld.cli.common import FILE, data_option, output_stream, say
from cdc_ld.files import write_atomically
from cdc_ld.formats.registry import find_files, table_files
from cdc_ld.formats.table import suggest as suggestions
from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.model.dates import given_day
from cdc_ld.model.entry import DateOrder, ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.identifiers import given_identifier
from cdc_ld.model.problems import counted, printable
from cdc_ld.model.summary import Summary
from cdc_ld.settings import data_path, load_settings
from cdc_ld.site import Site
from cdc_ld.store.folder import DataFolder

_SHOWN = 3


@click.command()
@click.argument("file", type=FILE)
@data_option
@click.option("-o", "--output", type=FILE, help="Write the mapping here.  [default: stdout]")
@click.option("--force", is_flag=True, help="Replace the output file if it exists.")
@click.option("--sheet", metavar="NAME", multiple=True, help="Read only this sheet. Repeatable.")
@click.option("--date", metavar="DAY", help="The day that the table is about, if it has no dates.")
@click.option("--hospital", metavar="ID", help="Whose figures they are, if the table does not say.")
@click.option("--date-order", type=click.Choice(["mdy", "dmy"]), help="Month or day first.")
@click.option("--total", metavar="NAME", multiple=True, help="This row is a total: skip it.")
@click.option("--not-total", metavar="NAME", multiple=True, help="This row is a hospital.")
def suggest(file: Path, folder: DataFolder, output: Path | None, force: bool, **given: Any) -> None:
    """Suggest a mapping for a table, and preview its records. Nothing is published."""
    output = None if output == Path("-") else output
    options = _read_options(folder, **given)
    files, _ = find_files([file])
    _check_output(output, file, force)
    with tempfile.TemporaryDirectory() as scratch:
        sheets = next(table_files(files, options, Path(scratch)), None)
        if sheets is None:
            raise CdcLdError(f"{file} is not a table that needs a mapping. Import it as it is.")
        matching = _guess_and_show(sheets, options)
        text, trial = suggestions.to_toml(matching), Path(scratch, "suggested.toml")
        if suggestions.lacks(matching, options):
            _print(text)
            raise CdcLdError("The mapping is incomplete, so it is not saved. Settle what it lacks.")
        write_atomically(trial, text)
        if matching.is_partial:
            given["merge"] = True
        if file.is_file():  # a pipe cannot be read again
            given = _try_out(Site(folder.path), file, trial, given, sheets[matching.sheet].name)
    if output:
        write_atomically(output, text)
    else:
        _print(text)
    if folder.path != data_path(None):
        given["data"] = folder.path
    saved = f"The mapping is in {output}." if output else "Save the mapping as my.toml."
    say(f"\n{saved} If the records are right, publish them with:")
    say(f"    {_import_command(file, output or Path('my.toml'), given)}")


def _read_options(
    folder: DataFolder,
    sheet: tuple[str, ...],
    date: str | None,
    hospital: str | None,
    date_order: DateOrder | None,
    total: tuple[str, ...],
    not_total: tuple[str, ...],
) -> ReadOptions:
    return ReadOptions(
        load_settings(folder.path).limits,
        hospital=None if hospital is None else given_identifier(hospital),
        date_order=date_order,
        day=None if date is None else given_day(date, date_order),
        sheets=sheet,
        totals=total,
        not_totals=not_total,
    )


def _check_output(output: Path | None, file: Path, force: bool) -> None:
    if output is None or not output.is_file():
        return
    if output.samefile(file):
        raise CdcLdError(f"{output} is the table itself. Choose another name for the mapping.")
    if not force:
        raise CdcLdError(f"{output} exists. Choose another name, or replace it with --force.")


def _guess_and_show(sheets: Sequence[Sheet], options: ReadOptions) -> suggestions.Matching:
    """Return the guess for a table, after printing its preview and its doubts."""
    matching = suggestions.guess(sheets, options)
    if matching is None:
        raise suggestions.no_suggestion(sheets)
    for line in suggestions.preview(sheets, matching, options).lines():
        say(line)
    if doubts := matching.things_to_check:
        say("\nTo check:\n" + "\n".join(f"- {doubt}" for doubt in doubts))
    return matching


def _try_out(
    site: Site, file: Path, mapping: Path, given: dict[str, Any], sheet: str | None
) -> dict[str, Any]:
    """Return the options that the import needs, found by validating, and print the outcome."""

    def validated(options: Mapping[str, Any]) -> Summary:
        return site.validate([file], mapping=mapping, **options)

    summary = validated(given)
    if (
        sheet
        and not given["sheet"]
        and any(e.code == "conflicting-reports" for e in summary.errors)
    ):
        alone = validated(given | {"sheet": (sheet,)})
        if len(alone.errors) < len(summary.errors):
            say(f"The sheets disagree, so the command reads only {printable(sheet)}.")
            summary, given = alone, given | {"sheet": (sheet,)}
    if summary.errors:
        flagged = validated(given | {"rules": "as-reported"})
        if len(flagged.errors) < len(summary.errors):
            summary, given = flagged, given | {"rules": "as-reported"}
    say(f"\nThe whole file gives: {summary}.")
    for kind, problems in (("warning", summary.warnings), ("error", summary.errors)):
        if problems:
            say(f"It has {counted(len(problems), kind)}{', such as' if problems[_SHOWN:] else ''}:")
            say("\n".join(f"- {problem}" for problem in problems[:_SHOWN]))
    if summary.errors:
        say("Settle the errors, or add --skip-invalid to publish the other rows.")
    return given


def _print(text: str) -> None:
    with output_stream(None) as stream:
        stream.write(text.encode())


def _import_command(file: Path, mapping: Path, options: Mapping[str, Any]) -> str:
    def flags() -> Iterator[str]:
        for name, value in options.items():
            for each in value if isinstance(value, tuple) else filter(None, [value]):
                yield f"--{name.replace('_', '-')}"
                yield from () if each is True else [str(each)]

    path = f".{os.sep}{file}" if str(file).startswith("-") else str(file)
    command = ["cdc-ld", "import", path, "--mapping", str(mapping), *flags()]
    return printable(subprocess.list2cmdline(command) if os.name == "nt" else shlex.join(command))


COMMANDS = (suggest,)
