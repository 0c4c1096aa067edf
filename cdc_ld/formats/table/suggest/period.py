"""Guesses what period a table's figures cover, and where its date is if no column has it."""

from collections.abc import Sequence
from itertools import pairwise

from cdc_ld.formats.table.outside_date import dates_outside
from cdc_ld.formats.table.suggest import labels
from cdc_ld.formats.table.suggest.candidates import surroundings
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import Figure
from cdc_ld.formats.table.suggest.identity import key_of
from cdc_ld.formats.table.suggest.meaning import is_about_counts, own_field
from cdc_ld.formats.table.suggest.roles import DATE
from cdc_ld.formats.table.suggest.table import Column
from cdc_ld.formats.table.suggest.words import squashed, words
from cdc_ld.model.advice import option
from cdc_ld.model.dates import depends_on_order, is_date, parse_moment, unambiguous_order
from cdc_ld.model.entry import ReadOptions
from cdc_ld.model.problems import quoted


def is_weekly(draft: Draft, figures: Sequence[Figure]) -> bool:
    """Return whether the figures are means over weeks, each dated by the week's first day."""
    counts = [each for each in figures if each.numbers and is_about_counts(each.label)]
    is_mean = [
        words(each.label).has("average") or bool(own_field(each.label) and "mean" in each.label)
        for each in counts
    ]
    has_fractions = any(number % 1 for each in counts for number in each.numbers.values())
    column = next(iter(draft.having(DATE)), None)
    if column and labels.WEEK.search(key := key_of(column)):
        if not any(is_mean) and not (has_fractions and not _are_rates(counts)):
            draft.doubts[column.key] = "The figures are taken for one day's counts, not means."
            return False
        if labels.WEEK_END.search(key):
            del draft.roles[column.key]
            draft.decline(column.key, "A weekly summary needs the week's first day, not its last")
        return True
    texts = (*surroundings(draft.table), *(each.label for each in counts))
    says_so = any(words(text).concepts >= {"week", "average"} for text in texts)
    if says_so and counts and all(is_mean) and _are_weeks_apart(column.cells if column else ()):
        draft.notes.append("The date is taken for the first day of the week that the means cover.")
        return True
    return False


def _are_rates(counts: Sequence[Figure]) -> bool:
    """Return whether only rates have fractions."""
    fractional = (each for each in counts if any(number % 1 for number in each.numbers.values()))
    return all(words(each.label).has("percent", "occupancy") for each in fractional)


def _are_weeks_apart(cells: Sequence[str]) -> bool:
    days = sorted({parse_moment(cell)[0] for cell in set(cells) if is_date(cell, "mdy")})
    return all((later - earlier).days % 7 == 0 for earlier, later in pairwise(days))


def is_week_ending(draft: Draft) -> bool:
    """Return whether the table is NHSN's, with Wednesday's counts filed under a Saturday."""
    has_hrd_names = any(squashed(c.header) == "numinptbeds" for c in draft.table.columns)
    return has_hrd_names and any(labels.WEEK_END.search(key_of(c)) for c in draft.having(DATE))


def long_period(draft: Draft) -> Column | None:
    """Return the column of months, quarters or years in a table that has no days, or None."""
    is_dated = draft.across == DATE or draft.having(DATE)
    periods = (column for column in draft.free if labels.LONG_PERIOD.search(key_of(column)))
    return None if is_dated else next(periods, None)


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
