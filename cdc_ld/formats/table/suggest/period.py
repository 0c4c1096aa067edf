"""Guesses what period a table's figures cover, and where its date is if no column has it."""

import re
from collections.abc import Sequence
from itertools import pairwise

from cdc_ld.formats.table.cells import day_readings
from cdc_ld.formats.table.outside_date import dates_outside
from cdc_ld.formats.table.suggest import labels
from cdc_ld.formats.table.suggest.candidates import surroundings
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import Figure
from cdc_ld.formats.table.suggest.identity import key_of
from cdc_ld.formats.table.suggest.meaning import is_about_counts, own_field
from cdc_ld.formats.table.suggest.roles import DATE
from cdc_ld.formats.table.suggest.table import Column
from cdc_ld.formats.table.suggest.values import mostly
from cdc_ld.formats.table.suggest.words import squashed, tokens, words
from cdc_ld.model.advice import option
from cdc_ld.model.dates import depends_on_order, is_date, parse_moment, unambiguous_order
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.problems import quoted

_START = re.compile(r"start|begin|commenc|\b(from|w c|debut|inicio)\b")
_END = re.compile(r"\b(end|ending|ended|through|w e|fin)\b")
_WEEK_ENDING = re.compile(r"\b((week|wk|days) ?end(ing|ed)|week end|w e|semaine se terminant)\b")


def is_weekly(draft: Draft, figures: Sequence[Figure]) -> bool:
    """Return whether the figures are means over weeks."""
    counts = [each for each in figures if each.numbers and is_about_counts(each.label)]
    is_mean = [
        words(each.label).has("average") or bool(own_field(each.label) and "mean" in each.label)
        for each in counts
    ]
    has_fractions = any(number % 1 for each in counts for number in each.numbers.values())
    column = next(iter(draft.having(DATE)), None)
    if column and labels.WEEK.search(key_of(column)):
        if not any(is_mean) and not (has_fractions and not _are_rates(counts)):
            draft.doubts[column.key] = "The figures are taken for one day's counts, not means."
            return False
        return True
    texts = (*surroundings(draft.table), *(each.label for each in counts))
    says_so = any(words(text).concepts >= {"week", "average"} for text in texts)
    days = column.cells if column else ()
    return says_so and bool(counts) and all(is_mean) and _are_weeks_apart(days)


def _are_rates(counts: Sequence[Figure]) -> bool:
    """Return whether only rates have fractions."""
    fractional = (each for each in counts if any(number % 1 for number in each.numbers.values()))
    return all(words(each.label).has("percent", "occupancy") for each in fractional)


def _are_weeks_apart(cells: Sequence[str]) -> bool:
    days = sorted({parse_moment(cell)[0] for cell in set(cells) if is_date(cell, "mdy")})
    return all((later - earlier).days % 7 == 0 for earlier, later in pairwise(days))


def is_week_ending(draft: Draft, weekly: bool) -> bool:
    """Return whether the date ends a week: that of the means, or of NHSN's Wednesday counts."""
    if weekly:
        ends = _is_last_day(draft)
        which = "last" if ends else "first"
        draft.notes.append(f"The date is taken for the {which} day of the week that a mean covers.")
        return ends
    has_hrd_names = any(squashed(c.header) == "numinptbeds" for c in draft.table.columns)
    return has_hrd_names and any(labels.WEEK_END.search(key_of(c)) for c in draft.having(DATE))


def _is_last_day(draft: Draft) -> bool:
    """Return whether the date's header, or failing that a title, says that it ends the week."""
    for column in draft.having(DATE):
        header = " ".join(tokens(column.header))
        if _START.search(header):
            return False
        if _END.search(header) or labels.WEEK_END.search(key_of(column)):
            return True
    return any(_WEEK_ENDING.search(" ".join(tokens(text))) for text in surroundings(draft.table))


def long_period(draft: Draft) -> Column | None:
    """Return the column that shows the rows to be about months, quarters or years, or None."""
    if draft.across == DATE:
        return None
    dates, span = draft.having(DATE), _long_span(draft)
    if span and all(column in span or labels.FILED.search(key_of(column)) for column in dates):
        return span[0]
    periods = (column for column in draft.free if labels.LONG_PERIOD.search(key_of(column)))
    return None if dates else next(periods, None)


def _long_span(draft: Draft) -> tuple[Column, ...]:
    """Return the columns of a period's first and last day, if those are over a week apart."""
    starts, ends = (
        [column for column in draft.table.columns if pattern.fullmatch(key_of(column))]
        for pattern in (labels.SPAN_START, labels.SPAN_END)
    )
    if not (starts and ends):
        return ()
    lengths = (
        [(b - a).days for a, b in zip(*map(day_readings, texts), strict=True) if a and b]
        for texts in zip(starts[0].cells, ends[0].cells, strict=True)
    )
    is_long = mostly(min(map(abs, days)) > 7 for days in lengths if days)
    return (starts[0], ends[0]) if is_long else ()


def date_source(draft: Draft) -> str:
    """Return the place outside the rows that has the table's one date, or "" if none is needed."""
    if draft.across == DATE or draft.having(DATE) or long_period(draft):
        return ""
    found = dates_outside(draft.table.sheet, draft.table.first_header_row)
    for source in ("sheet name", "title", "file name"):
        if len(texts := set(found.get(source, ()))) == 1:
            draft.notes.append(f"The date is {quoted(texts.pop())}, from the {source}.")
            return source
    return ""


def note_unclear_dates(draft: Draft, options: ReadOptions) -> None:
    """Say so if no date shows whether the day is first, or if the dates are those of months."""
    texts = {cell for column in draft.having(DATE) for cell in column.cells}
    if draft.across == DATE:
        texts = {column.dated[0] for column in draft.table.columns if column.dated}
    unclear = sorted(filter(depends_on_order, texts))
    if unclear and not options.date_order and not any(map(unambiguous_order, texts)):
        draft.notes.append(
            f"If {quoted(unclear[0])} has the day first, say so with {option('date-order', 'dmy')}."
        )
    days = {parse_moment(text)[0] for text in texts if is_date(text, "mdy")}
    if len(days) > 2 and all(day.day == 1 for day in days):
        draft.notes.append("Each date is the first of a month. The figures may be monthly means.")
