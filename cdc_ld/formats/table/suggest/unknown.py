"""What the table reader asks about a table that no mapping of reports fits."""

from collections.abc import Sequence
from itertools import islice

from cdc_ld.formats.table.header import missing_columns
from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.formats.table.suggest.figures import column_figures, measure_figures
from cdc_ld.formats.table.suggest.guessing import guess, outline
from cdc_ld.formats.table.suggest.headers import find_header_rows
from cdc_ld.formats.table.suggest.matching import Matching
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.previewing import preview
from cdc_ld.formats.table.suggest.privacy import is_about_patients
from cdc_ld.formats.table.suggest.roles import DATE
from cdc_ld.formats.table.suggest.table import Table
from cdc_ld.formats.table.suggest.toml_text import to_toml
from cdc_ld.formats.table.suggest.values import are_figures
from cdc_ld.formats.table.suggest.words import words
from cdc_ld.model.advice import is_remote, option
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import quoted

_MAX_HEADERS = 40


def has_reports(sheet: Sheet) -> bool:
    """Return whether a list of hospitals also holds occupancy, or counts with their date."""
    header = find_header_rows(sheet)
    if header is None:
        return False
    draft = outline(Table(sheet, *header))
    figures = [*column_figures(draft.free), *measure_figures(draft)]
    said = [
        words(each.label)
        for each in figures
        if is_about_counts(each.label) and are_figures(each.cells.values())
    ]
    is_dated = any(column.key not in draft.doubts for column in draft.having(DATE))
    return bool(draft.across) or any(
        each.has("occupied", "occupancy", "empty") or (is_dated and not each.has("licensed"))
        for each in said
    )


def no_suggestion(sheets: Sequence[Sheet]) -> UnreadableError:
    """Return the error for a file for which `guess` gives None. It quotes nothing of the file."""
    file = sheets[0].location.file
    top = (cells for sheet in sheets for _, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS))
    if not any(cell.strip() for cells in top for cell in cells):
        return UnreadableError(file, "no-data", "the file is empty.")
    if any(map(is_about_patients, sheets)):
        return UnreadableError(
            file,
            "unknown-layout",
            "this table looks as if it is about patients, so none of it is shown and no mapping "
            "is suggested. Use a table of counts, with no names, record numbers or dates of birth.",
        )
    return UnreadableError(
        file,
        "missing-header",
        "there is no header row: every row holds a date or a number. Put the names of the "
        "columns in the first row.",
    )


def unknown_layout(
    sheets: Sequence[Sheet], mappings: Sequence[TableMapping], options: ReadOptions
) -> UnreadableError:
    """Return the error for a file in which no mapping finds a header.

    The message lists the headers and what the nearest mapping needs. If the user chose no mapping,
    it goes on to a preview and the text of a suggested one.
    """
    matching = guess(sheets, options)
    if matching is None:
        return no_suggestion(sheets)
    sheet = sheets[matching.sheet]
    table = Table(sheet, matching.header_row, matching.header_rows)
    names = tuple(column.header for column in table.columns if column.parts)
    more = f" and {len(names) - _MAX_HEADERS} more" if names[_MAX_HEADERS:] else ""
    seen = f"The headers are {', '.join(map(quoted, names[:_MAX_HEADERS]))}{more}."
    nearest = max(mappings, key=lambda mapping: missing_columns(mapping, names)[0])
    known, wanted = missing_columns(nearest, names)
    needs = f"needs the column {' and '.join(map(quoted, wanted))}" if wanted else "finds no data"
    if len(mappings) == 1:
        reason = f"the mapping {nearest.name} {needs}. {seen}"
    else:
        near = f" The nearest, {nearest.title}, {needs}." if known > 1 and wanted else ""
        advice = _advice(sheets, matching, options)
        reason = f"this is no layout that cdc-ld knows.{near} {seen}\n{advice}"
    where = f"{sheet.location.part}: " if sheet.location.part else ""
    return UnreadableError(sheet.location.file, "unknown-layout", where + reason, table.header_row)


def _advice(sheets: Sequence[Sheet], matching: Matching, options: ReadOptions) -> str:
    shown = preview(sheets, matching, options)
    opening = "A suggested mapping gives these records:" if shown.rows else "Still to settle:"
    lines = [opening, *(f"    {line}" for line in shown.lines())]
    if is_remote():
        return "\n".join([*lines, "To match the columns, upload the file in the form at /submit."])
    use = option("mapping", "my.toml")
    if matching.sources and matching.is_partial and options.rules == "cdc" and not options.merge:
        use += (
            f". The table has no inpatient beds, so also add {option('rules', 'as-reported')}, or "
            f"{option('merge', True)} to join the day's records"
        )
    save = "Complete the lines below, save them as my.toml"
    if shown.rows:
        save = "If they are right, save the lines below with `cdc-ld suggest FILE -o my.toml`"
    return "\n".join([*lines, f"{save}, and add {use}.", "", to_toml(matching).rstrip()])
