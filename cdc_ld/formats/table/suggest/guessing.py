"""Guesses a `Matching` for a file, and brings one up to date after a person has changed it."""

import re
from collections.abc import Sequence
from dataclasses import replace

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.names import MAX_HEADER_ROWS, header_key
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.formats.table.suggest import identity, period, roles, shape, values
from cdc_ld.formats.table.suggest.areas import note_areas
from cdc_ld.formats.table.suggest.candidates import surroundings
from cdc_ld.formats.table.suggest.counts import guess_counts
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import (
    Figure,
    column_figures,
    measure_figures,
    value_columns,
)
from cdc_ld.formats.table.suggest.headers import find_header_rows
from cdc_ld.formats.table.suggest.matching import Matching, lacks
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.privacy import is_about_patients
from cdc_ld.formats.table.suggest.roles import DATE, NOT_PUBLISHED
from cdc_ld.formats.table.suggest.table import Table
from cdc_ld.formats.table.suggest.wards import guess_wards
from cdc_ld.formats.table.suggest.words import words
from cdc_ld.model.advice import option
from cdc_ld.model.dates import dates_within
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.identifiers import SCHEME_NAME
from cdc_ld.model.problems import quoted

_MAX_SHEETS = 12
_MAX_CODES = 20


def guess(sheets: Sequence[Sheet], options: ReadOptions) -> Matching | None:
    """Return the best guess for a file, or None if it has no header or may be about patients."""
    if any(map(is_about_patients, sheets)):
        return None
    guesses = []
    for index, sheet in enumerate(sheets[:_MAX_SHEETS]):
        if header := find_header_rows(sheet):
            draft = replace(outline(Table(sheet, *header)), workbook=sheets)
            guesses.append(replace(_complete(draft, options), sheet=index))
    best = max(guesses, key=lambda m: (-len(lacks(m, options)), len(m.sources)), default=None)
    return best and replace(best, notes=(*best.notes, *_other_tables(best, guesses, sheets)))


def _other_tables(
    best: Matching, guesses: Sequence[Matching], sheets: Sequence[Sheet]
) -> list[str]:
    """Return a note on the sheets that have other counts, which this matching does not read."""
    counts = (best.sources, best.across_values)
    others = [
        quoted(sheets[each.sheet].name or "")
        for each in guesses
        if (each.sources or each.across_values) and (each.sources, each.across_values) != counts
    ]
    note = f"There are other counts in {', '.join(others)}. Match each with {option('sheet')}."
    return [note] if others else []


def outline(table: Table, across: str | None = None) -> Draft:
    """Return a draft with every role but those of figures. `across` is guessed if it is None."""
    draft = Draft(table, across=across or "")
    if across is None:
        shape.guess_dates_across(draft)
    if draft.across != DATE:
        identity.guess_date(draft)
    if draft.across in ("", DATE):
        identity.guess_hospital(draft)
    if across not in ("", DATE):
        shape.guess_hospitals_across(draft)
    shape.guess_measures_and_wards(draft)
    return draft


def _complete(draft: Draft, options: ReadOptions, weekly: bool | None = None) -> Matching:
    """Return the matching of a draft whose shape is settled, with a guess for each figure."""
    table, measures = draft.table, measure_figures(draft)
    is_unnamed = [each.label for each in measures] == [""]
    named = [each for each in measures if each.label]
    figures = [*named, *column_figures(draft.free)]
    if weekly is None:
        weekly = period.is_weekly(draft, measures or figures)
    if (column := period.long_period(draft)) and not weekly:
        draft.notes.append(f"By {quoted(column.name)}, the figures are not those of one day.")
    else:
        guess_counts(figures, draft, weekly)
    guess_wards(draft)
    note_areas(draft, options)
    across_values = _only_measure(measures[0], draft, weekly) if is_unnamed else ""
    held = value_columns(draft) if draft.across == DATE else []
    keys = [*(c.key for c in table.columns if c not in held), *(each.key for each in named)]
    matching = Matching(
        roles=dict.fromkeys(keys, NOT_PUBLISHED) | draft.roles,
        header_row=table.header_row,
        header_rows=max(table.header_row - table.first_header_row + 1, 1),
        across=draft.across,
        across_values=across_values,
        date_from="" if options.day else period.date_source(draft),
        weekly=weekly,
        week_ending=period.is_week_ending(draft, weekly),
        id_scheme=draft.id_scheme,
    )
    matching = _with_codes(matching, draft)
    period.note_unclear_dates(draft, options)
    recognise = _landmarks(matching, draft)
    return replace(matching, recognise=recognise, doubts=draft.doubts, notes=tuple(draft.notes))


def _landmarks(matching: Matching, draft: Draft) -> tuple[str, ...]:
    """Return the texts that the roles rely on, although the mapping would not name them."""
    table = draft.table
    read = [column for column in table.columns if matching.roles.get(column.key)]
    found = [c.header for c in read if c.header != c.name and header_key(c.header) and not c.dated]
    if matching.across_values or draft.relies_on_title:
        # Tomorrow's title has other digits, and may have another month's name.
        texts = (*table.titles, table.sheet.name or "")
        pieces = (piece.strip(" -:,()") for text in texts for piece in _undated(text))
        found += [piece for piece in pieces if is_about_counts(piece) and "*" not in piece][:1]
    return tuple(dict.fromkeys(found))


def _undated(text: str) -> list[str]:
    """Return the pieces of a text around its dates and times."""
    for date in dates_within(text):
        text = text.replace(date, "\n")
    return re.split(r"\n|\d[\d:/.-]{2,}", text)


def _only_measure(figure: Figure, draft: Draft, weekly: bool) -> str:
    """Return the count that the titles or names give for the cells of a wide table, or ""."""
    texts = surroundings(draft.table)
    for text in filter(is_about_counts, texts):
        trial = Draft(draft.table)
        guess_counts([Figure("", " ".join(_undated(text)), figure.cells)], trial, weekly)
        if trial.roles.get("") in roles.COUNT_FIELDS:
            draft.notes.append(f"Only {quoted(text)} says what the figures are. Check that.")
            return trial.roles[""]
        if words(text).has("covid", "available", "empty", "percent", "average", "licensed"):
            break  # a vaguer name must not overrule it
    return ""


def _with_codes(matching: Matching, draft: Draft) -> Matching:
    """Return the matching with its figures' codes for suppressed and missing values."""
    columns = [*draft.having(*roles.COUNTS), *value_columns(draft)]
    # A code that only other columns have today may be in these columns tomorrow.
    cells = {cell for column in draft.free for cell in column.cells if cell.startswith("-999")}
    for row in draft.table.scan(columns) if columns else ():
        cells.update(cell for cell in row if not cell.isdigit() or cell.startswith("9999"))
    texts = sorted(set(map(clean_cell, cells)))
    suppressed = tuple(filter(values.is_suppressed_code, texts))[:_MAX_CODES]
    missing = tuple(filter(values.is_missing_code, texts))[:_MAX_CODES]
    for codes, sense in ((suppressed, "a suppressed value"), (missing, "a missing value")):
        if codes:
            draft.notes.append(f"{' or '.join(map(quoted, codes))} is taken for {sense}.")
    return replace(matching, suppressed=suppressed, missing=missing)


def refresh(sheets: Sequence[Sheet], matching: Matching, options: ReadOptions) -> Matching:
    """Return a changed matching with a role for exactly the items of its shape.

    A new item gets a guessed role. Raises CdcLdError for a value that is not one of its choices.
    """
    _check(matching, len(sheets))
    table = Table(sheets[matching.sheet], matching.header_row, matching.header_rows)
    if not table.columns:
        raise CdcLdError(f"There is no table with a header in row {matching.header_row}.")
    draft = replace(outline(table, matching.across), workbook=sheets)
    for key in (column.key for column in table.columns if column.key in matching.roles):
        is_figure = matching.roles[key] in (NOT_PUBLISHED, *roles.COUNTS)
        draft.roles[key] = NOT_PUBLISHED if is_figure else matching.roles[key]
    fresh = _complete(draft, options, matching.weekly)
    merged = {key: matching.roles.get(key, role) for key, role in fresh.roles.items()}
    doubts = {key: text for key, text in fresh.doubts.items() if merged[key] == fresh.roles[key]}
    matching = replace(matching, roles=merged, doubts=doubts, notes=fresh.notes)
    if matching.weekly:  # the date column, which may have changed, says which day of the week it is
        matching = replace(matching, week_ending=fresh.week_ending)
    return replace(matching, recognise=_landmarks(matching, draft))


def _check(matching: Matching, sheets: int) -> None:
    checks = {
        "sheet": 0 <= matching.sheet < sheets,
        "header's row": 0 <= matching.header_row <= HEADER_SEARCH_ROWS,
        "number of header rows": 1 <= matching.header_rows <= MAX_HEADER_ROWS,
        "meaning of the headers": matching.across in roles.ACROSS_CHOICES,
        "meaning of the cells": matching.across_values in roles.ACROSS_VALUES_CHOICES,
        "source of the date": matching.date_from in roles.DATE_FROM_CHOICES,
        "id scheme": all(map(SCHEME_NAME.fullmatch, matching.id_scheme.split())),
    }
    for key, role in matching.roles.items():
        group, _, name = key.partition(":")
        checks[f"role of {quoted(name)}"] = role in roles.ROLE_CHOICES.get(group, ())
    for what, is_valid in checks.items():
        if not is_valid:
            raise CdcLdError(f"The {what} is not one of the choices.")
