"""Guesses which columns say the hospital, its details and the date."""

from collections.abc import Sequence
from itertools import pairwise

from cdc_ld.formats.table.names import is_row_counter
from cdc_ld.formats.table.suggest import labels, values
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.roles import DATE, ID, NAME
from cdc_ld.formats.table.suggest.table import Column
from cdc_ld.formats.table.suggest.values import may_be_total, mostly, stated
from cdc_ld.formats.table.suggest.words import squashed
from cdc_ld.formats.table.totals.labels import is_total
from cdc_ld.model.identifiers import LOCAL, parse_identifier
from cdc_ld.model.states import STATES, state_code

_LIMITS = {"facilityLatitude": 90, "facilityLongitude": 180}


def key_of(column: Column) -> str:
    """Return a column's header for the patterns in `labels`, without a group that adds nothing."""
    is_enough = column.parts and not labels.is_known(column.header)
    return squashed(column.parts[-1] if is_enough else column.header)


def guess_date(draft: Draft) -> None:
    """Give the role of the date to the column that most plainly holds the day of the counts."""
    ranked = sorted((rank, c.index, c) for c in draft.free if (rank := _date_rank(c)))
    if not ranked:
        return
    rank, _, column = ranked[0]
    doubt = ""
    if labels.FILED.search(key_of(column)):
        doubt = "It may be when the row was filed, and not the day of the counts."
    elif any(other[0] == rank and other[2].cells != column.cells for other in ranked):
        doubt = "Another column has dates too. Check that this one is the day of the counts."
    elif rank == 3:
        doubt = "It holds dates, but its header does not say that they are the days of the counts."
    draft.give(column.key, DATE, doubt)


def _date_rank(column: Column) -> int | None:
    """Return 1 for the likeliest header of a date, more for others, and None for no date."""
    key, cells = key_of(column), set(stated(column.cells))
    is_named = labels.DATE.search(key) or labels.WEEK.search(key) or labels.FILED.search(key)
    is_date = values.is_any_date if is_named and "days" not in key else values.is_written_date
    # Map services give dates as Unix time in milliseconds, which no count or id looks like.
    is_unix = mostly(len(cell) == 13 and cell.endswith("000") for cell in cells)
    is_date = values.is_any_date if is_unix else is_date
    if labels.OTHER_DATE.search(key) or not mostly(map(is_date, cells), 0.3):
        return None
    if not is_named:
        return None if values.are_figures(cells) and not is_unix else 3
    return 4 if labels.FILED.search(key) else 2 if labels.WEEK.search(key) else 1


def guess_hospital(draft: Draft) -> None:
    """Give roles to the hospital's name, id and details. A table about areas gets none."""
    names = [(rank, column) for column in draft.free if (rank := _name_rank(column))]
    if names:
        rank, column = max(names, key=lambda each: (each[0], len(set(each[1].cells))))
        draft.give(column.key, NAME, "" if rank > 1 else "Its values look like hospitals' names.")
    _guess_id(draft)
    if draft.having(ID, NAME):
        _guess_details(draft)


def _name_rank(column: Column) -> int:
    key, cells = key_of(column), set(stated(column.cells))
    if not cells or values.are_figures(cells) or mostly(state_code(c) in STATES for c in cells):
        return 0
    if labels.NAME.fullmatch(key):
        return 3
    if labels.VAGUE_NAME.fullmatch(key):
        return 2 if values.are_hospital_names(cells, 0.3) else 0
    is_other = labels.is_known(column.header) or labels.PARENT.search(key) or "type" in key
    has_words = mostly(" " in cell for cell in cells)
    return int(not is_other and has_words and values.are_hospital_names(cells, 0.6))


def _guess_id(draft: Draft) -> None:
    names = draft.having(NAME)
    is_about_areas = not names and any(labels.AREA.fullmatch(key_of(c)) for c in draft.free)
    patterns = list(labels.SCHEME_IDS.items())
    if not is_about_areas:
        patterns += [(LOCAL, labels.NAME)] * (not names) + [(LOCAL, labels.VAGUE_ID)]
    for scheme, pattern in patterns:
        for column in draft.free:
            key = key_of(column)
            if not pattern.fullmatch(key) or is_row_counter(column.header):
                continue
            if fault := _id_fault(column, scheme, draft):
                draft.decline(column.key, f"It cannot be the hospital's id: {fault}")
                continue
            draft.id_scheme = "" if key == "id" else scheme
            draft.give(column.key, ID)
            if key == "orgid" and not mostly(map(str.isdigit, stated(column.cells))):
                draft.id_scheme = LOCAL
            return


def _id_fault(column: Column, scheme: str, draft: Draft) -> str | None:
    """Return why a column's values cannot be hospitals' ids, or None if they can."""
    blank = ("",) * len(column.cells)
    names, days = (next((c.cells for c in draft.having(role)), blank) for role in (NAME, DATE))
    rows = [
        (text, name, day)
        for text, name, day in zip(column.cells, names, days, strict=True)
        if not is_total(text) and not (may_be_total(name) and not text)
    ]
    given = [row for row in rows if not values.is_blank(row[0])]
    ids = [text for text, _, _ in given]
    is_vague = bool(labels.VAGUE_ID.fullmatch(key_of(column)))
    if not ids or (names is not blank and len(ids) < 0.8 * sum(bool(row[1]) for row in rows)):
        return "it is blank in too many rows"
    if _counts_rows(ids, is_vague):
        return "it only counts the rows"
    if key_of(column) != "orgid" and not mostly(_fits(text, scheme) for text in set(ids)):
        return "its values do not have that form"
    if names is blank:
        is_new_each_day = is_vague and len(set(days)) > 1 and len(set(ids)) == len(ids)
        return "it differs in every row" if is_new_each_day else None
    if len(set(ids)) > 1.5 * len({name for _, name, _ in given}) and len(set(days)) > 1:
        return "it differs between the rows of one hospital"
    is_shared = len({(text, day) for text, _, day in given}) < 0.98 * len(set(given))
    return "several hospitals share one value" if is_shared else None


def _counts_rows(ids: Sequence[str], is_vague: bool) -> bool:
    if not all(text.isdecimal() and len(text) < 19 for text in ids):
        return False
    numbers = sorted(map(int, ids))
    if numbers[0] <= 1 and numbers[-1] <= len(ids) + 2 and len(set(ids)) == len(ids):
        return is_vague or len(ids) > 1
    is_in_step = all(int(second) == int(first) + 1 for first, second in pairwise(ids))
    return is_vague and is_in_step and len(ids) > 3


def _fits(text: str, scheme: str) -> bool:
    try:
        parse_identifier(text, scheme.split())
    except ValueError:
        return False
    return True


def _guess_details(draft: Draft) -> None:
    for column in draft.free:
        key, cells = key_of(column), stated(column.cells)
        field = next((name for name, p in labels.DETAILS.items() if p.fullmatch(key)), None)
        if mostly(cell.upper().startswith("POINT") for cell in cells):
            field = "facilityPoint"
        if field and not draft.having(field) and _suits(field, cells):
            draft.give(column.key, field)
    coordinates = draft.having(*_LIMITS)
    if len(coordinates) == 1 or draft.having("facilityPoint"):
        for column in coordinates:
            del draft.roles[column.key]


def _suits(field: str, cells: Sequence[str]) -> bool:
    if field == "facilityState":
        return mostly(state_code(cell) in STATES for cell in cells)
    if field in _LIMITS:
        return mostly(abs(float(values.number(cell) or 0)) <= _LIMITS[field] for cell in cells)
    return field in ("facilityZip", "facilityPhone") or not values.are_figures(cells)
