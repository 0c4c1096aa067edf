"""Guesses a table's shape: what is across its top, and the columns of measures and wards."""

from collections.abc import Sequence

from cdc_ld.formats.table.suggest import labels, values
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.identity import key_of
from cdc_ld.formats.table.suggest.meaning import AGES, STATES, THINGS, is_about_counts, own_field
from cdc_ld.formats.table.suggest.roles import DATE, HOSPITAL, ID, MEASURE, NAME, VALUE, WARD
from cdc_ld.formats.table.suggest.table import Column
from cdc_ld.formats.table.suggest.values import are_figures, mostly, stated
from cdc_ld.formats.table.suggest.wards import has_separate_whole, is_icu
from cdc_ld.formats.table.suggest.words import words
from cdc_ld.formats.table.totals.labels import Label, classify, is_total
from cdc_ld.model.problems import quoted


def guess_dates_across(draft: Draft) -> None:
    """Decide whether the headers are dates."""
    figures = [column for column in draft.table.columns if are_figures(column.cells)]
    days = {column.dated[0] for column in figures if column.dated}
    # One date may only qualify one column, as in "Admissions since 3/1/2020".
    is_mixed = any(is_about_counts(column.header) and not column.dated for column in figures)
    if len(days) > 2 or (days and not is_mixed):
        draft.across = DATE


def guess_hospitals_across(draft: Draft) -> None:
    """Decide whether the headers are hospitals, in a table that has no column for them."""
    if draft.across or draft.having(ID, NAME):
        return
    columns = [
        column
        for column in draft.free
        if column.parts
        and (are_figures(column.cells) or not stated(column.cells))
        and classify(column.parts[0]) < Label.LIKELY_TOTAL
        and not _says_state(column.parts[0])
        and not words(column.parts[0]).has("bed", "patient", "percent", "covid", "hospitalized")
        and (words(column.parts[0]).unknown and not labels.is_known(column.parts[0]))
    ]
    tops = {column.parts[0] for column in columns}
    if len(tops) > 1 and all(top.isdigit() and not 1900 < int(top) < 2100 for top in tops):
        draft.across = ID
    elif values.are_hospital_names(tops, 0.4):
        draft.across = NAME
    for column in columns if draft.across else ():
        draft.give(column.key, HOSPITAL)


def guess_measures_and_wards(draft: Draft) -> None:
    """Give roles to the columns that tell apart the rows of one hospital and day."""
    figures = [column for column in draft.free if are_figures(column.cells)]
    texts = [c for c in draft.free if stated(c.cells) and not are_figures(c.cells)]
    if not any(_says_state(column.header) for column in figures):
        _guess_measures(draft, texts, figures)
    for column in sorted(draft.free, key=lambda column: column not in texts):
        if not draft.having(WARD) and _is_ward(column, draft):
            draft.give(column.key, WARD)
    ages = [column for column in texts if column in draft.free and _names_ages(column, draft)]
    if picked := ages + (draft.having(WARD) if has_separate_whole(draft) else []):
        _take_as_measures(picked, figures, draft)
    apart = [column for column in texts if column in draft.free and _tells_apart(column, draft)]
    if apart and draft.having(ID, NAME, HOSPITAL):
        draft.notes.append(
            f"A hospital has several rows for one day, which differ in {quoted(apart[0].name)}. "
            "If they are wards, say so, and they are added up."
        )


def _names_ages(column: Column, draft: Draft) -> bool:
    """Return whether a column says that each row is about adults or about children."""
    said = [words(cell) for cell in set(stated(column.cells))]
    is_ages = all(not w.unknown for w in said) and any(w.has(*AGES) for w in said)
    is_named = any(word in key_of(column) for word in ("age", "population"))
    return is_ages and (is_named or _tells_apart(column, draft))


def _take_as_measures(columns: Sequence[Column], figures: Sequence[Column], draft: Draft) -> None:
    """Pick rows by their names in these columns, in place of adding them all up."""
    if not draft.having(VALUE) and not draft.across:
        draft.roles |= {c.key: VALUE for c in figures if is_about_counts(c.header)}
    draft.roles |= {column.key: MEASURE for column in columns}


def _says_state(text: str) -> bool:
    return bool(own_field(text)) or words(text).has(*STATES)


def _guess_measures(draft: Draft, texts: Sequence[Column], figures: Sequence[Column]) -> None:
    measures = [column for column in texts if _names_measures(column)]
    plain = [column for column in figures if labels.VALUE.fullmatch(key_of(column))]
    named = [column for column in figures if is_about_counts(column.header)]
    if named and not any(_says_state(cell) for c in measures for cell in set(c.cells)):
        return  # "Beds" for each type of bed: the types are wards
    held = named + plain if named else plain[:1] or (figures if len(figures) == 1 else [])
    if not measures or not (held or draft.across):
        return
    for column in measures:
        draft.give(column.key, MEASURE)
    for column in () if draft.across else held:
        draft.give(column.key, VALUE)
    for column in texts:  # an age group or a type of bed is a part of the measure's name
        said = [words(cell) for cell in set(stated(column.cells))]
        is_part = all(not w.unknown for w in said) and any(w.concepts for w in said)
        is_ward = labels.WARD.fullmatch(key_of(column)) and not _are_kinds_of_bed(column)
        matters = any(w.has("icu", "adult", "child") for w in said) or _tells_apart(column, draft)
        if column in draft.free and is_part and matters and not is_ward:
            draft.give(column.key, MEASURE)


def _are_kinds_of_bed(column: Column) -> bool:
    """Return whether a column has only CDC's kinds of bed, which overlap and are not added up."""
    said = [words(cell) for cell in set(stated(column.cells))]
    return any(w.has("total", "inpatient", "vent") for w in said)


def _names_measures(column: Column) -> bool:
    cells = set(stated(column.cells))
    if labels.MEASURE.fullmatch(key_of(column)):
        return True
    has_counts = (_says_state(cell) or words(cell).has("bed", "patient") for cell in cells)
    # "Open" and "Active" alone are a hospital's status.
    is_status = not any(words(cell).has(*THINGS, "occupied") or own_field(cell) for cell in cells)
    return mostly(has_counts, 0.4) and not is_status


def _is_ward(column: Column, draft: Draft) -> bool:
    key, cells = key_of(column), set(stated(column.cells))
    if key.endswith("context") and not cells.isdisjoint(("HOSP", "IRF", "IPF")):
        return True
    has_icu = any(map(is_icu, cells))
    if labels.WARD.fullmatch(key):
        return has_icu or key.startswith(("ward", "bed")) or _tells_apart(column, draft)
    return has_icu and not all(map(is_total, cells)) and _tells_apart(column, draft)


def _tells_apart(column: Column, draft: Draft) -> bool:
    """Return whether rows that the roles so far cannot tell apart differ in this column."""
    others = [each.cells for each in draft.having(ID, NAME, DATE, MEASURE, WARD)]
    rows = {row for row in zip(column.cells, *others, strict=True) if row[0]}
    return len(rows) > 1.1 * len({row[1:] for row in rows})
