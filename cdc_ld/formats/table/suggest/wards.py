"""Guesses which wards or types of bed to add up, and which of them are intensive care."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import islice

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import MAX_ITEMS, value_columns
from cdc_ld.formats.table.suggest.matching import item_key
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.roles import ICU_PART, ICU_WARD, INPATIENT_WARD, WARD
from cdc_ld.formats.table.suggest.subtotals import subtotals
from cdc_ld.formats.table.suggest.table import Table
from cdc_ld.formats.table.suggest.values import are_figures, may_be_total, mostly, number
from cdc_ld.formats.table.suggest.words import tokens, words
from cdc_ld.formats.table.totals.labels import is_total

_ICU = re.compile(
    r"\b([a-z]{0,3}icu|itu|ccu|critical|coronary care|uci|usi|uti|intensi[fv]\w*|reanimation)\b"
)
_NOT_ICU = re.compile(r"\b(non|step ?down|post|sub|excluding|excl|hors|no uci)\b")
_NOT_INPATIENT = re.compile(
    r"\b(ed|er|a e|emergency|outpatients?|pacu|recovery|theatres?|operating|"
    r"day (case|only|surgery)|ambulatory|clinic|dialysis|"
    r"morgue|nursery|bassinets?|nursing home|irf|ipf|urgences?|ambulatoire|de jour|urgencias?|"
    r"emergencias?|ambulatori[oa]|de dia|quirofanos?)\b"
)
_OVERLAPPING = re.compile(
    r"\b(covid|vent\w*|negative|isolation|airborne|aii|of which|licensed|surge|ecmo|oxygen)\b"
)

_Amounts = Mapping[tuple[str, ...], Mapping[str, Decimal]]


def is_icu(ward: str) -> bool:
    """Return whether a ward's name says that it is intensive care."""
    text = " ".join(tokens(ward))
    return bool(_ICU.search(text)) and not _NOT_ICU.search(text) and "access" not in text


def is_ordinary(ward: str) -> bool:
    """Return whether nothing in a ward's name says that it is an ICU, or should be left out."""
    return not is_icu(ward) and _reason_to_leave_out(ward) is None


def ward_names(draft: Draft) -> list[str]:
    """Return the names in the first ward column, once each, whatever their letter case."""
    column = draft.having(WARD)[:1]
    raw = (
        dict.fromkeys(row for t in _same_tables(draft) for row in t.scan(column)) if column else {}
    )
    names: dict[str, str] = {}
    for name in filter(None, (clean_cell(cell) for (cell,) in raw)):
        names.setdefault(name.casefold(), name)
    return list(islice(names.values(), MAX_ITEMS))


def _same_tables(draft: Draft) -> Iterator[Table]:
    """Yield the draft's table, and those of the other sheets that have the same header."""
    yield (table := draft.table)
    depth = table.header_row - table.first_header_row + 1
    for sheet in draft.workbook:
        if sheet.name != table.sheet.name:
            other = Table(sheet, table.header_row, depth)
            if [c.parts for c in other.columns] == [c.parts for c in table.columns]:
                yield other


def has_separate_whole(draft: Draft) -> bool:
    """Return whether a row is the whole hospital, and the other rows do not add up to it."""
    columns, amounts = draft.having(WARD)[:1], _amounts(draft)
    names = {name for column in columns for name in column.cells if name}
    wholes = set(filter(_is_whole, names))
    parts = {name for name in names - wholes - subtotals(draft) if not may_be_total(name)}
    choices = (parts, {name for name in parts if not _reason_to_leave_out(name)})
    is_sum = any(_is_sum(whole, its, amounts) for whole in wholes for its in choices)
    return bool(wholes and names - wholes) and not is_sum


def guess_wards(draft: Draft) -> None:
    """Give each ward a role, so that no bed is counted twice."""
    wards, amounts, sums = [], _amounts(draft), subtotals(draft)
    for name in ward_names(draft):
        draft.give(item_key(WARD, name), roles.NOT_PUBLISHED)
        if reason := _reason_to_leave_out(name):
            draft.decline(item_key(WARD, name), reason)
        elif name in sums and not _is_whole(name):
            draft.decline(item_key(WARD, name), "It looks like a total of other rows")
        else:
            wards.append(name)
    wards = [name for name in wards if not _is_whole(name)] or wards[:1]
    icu = _without_totals([name for name in wards if is_icu(name)], amounts, draft)
    others = _without_totals([name for name in wards if not is_icu(name)], amounts, draft)
    others = [name for name in others if not _is_sum(name, {*others, *icu} - {name}, amounts, 3)]
    draft.roles |= {item_key(WARD, name): INPATIENT_WARD for name in others}
    # With no other ward, the ICU's beds must not pass for all of the hospital's.
    draft.roles |= {item_key(WARD, name): ICU_WARD if others else ICU_PART for name in icu}
    if len(others + icu) > 1:
        draft.notes.append("The wards are added up. Check that no bed is in two of them.")


def _reason_to_leave_out(name: str) -> str | None:
    text = " ".join(tokens(name))
    if _NOT_INPATIENT.search(text) and not is_icu(name):
        return "It may not be one of the hospital's inpatient wards"
    return "Its beds may be in another row too" if _OVERLAPPING.search(text) else None


def _is_whole(name: str) -> bool:
    said = words(name)
    is_plain = not said.unknown and said.concepts <= {"total", "inpatient", "bed", "staffed"}
    return (is_plain and said.has("total", "inpatient")) or is_total(name)


def _without_totals(names: Sequence[str], amounts: _Amounts, draft: Draft) -> list[str]:
    """Return the wards that are not totals of others, by their names or by their figures."""
    kept = list(names)
    for name in names:
        rest = [other for other in kept if other != name]
        proofs = 3 if words(name).unknown else 1
        if rest and (may_be_total(name) or _is_sum(name, rest, amounts, proofs)):
            draft.decline(item_key(WARD, name), "It looks like a total of other rows")
            kept = rest
    return kept


def _is_sum(name: str, parts: Collection[str], amounts: _Amounts, proofs: int = 1) -> bool:
    """Return whether a ward's figure is the sum of these others, at least `proofs` times."""
    groups = [group for group in amounts.values() if group.get(name)]
    is_equal = (sum(group.get(part, 0) for part in parts) == group[name] for group in groups)
    return len(parts) > 1 and len(groups) >= proofs and mostly(is_equal, 0.9)


def _amounts(draft: Draft) -> _Amounts:
    """Return the first figure of each ward in the sample, for each hospital, day and measure."""
    found: dict[tuple[str, ...], dict[str, Decimal]] = defaultdict(dict)
    counts = [c for c in draft.table.columns if is_about_counts(c.header) and are_figures(c.cells)]
    held = (value_columns(draft) or counts)[:1]
    places = draft.having(roles.ID, roles.NAME, roles.DATE, roles.MEASURE)
    if held and (wards := draft.having(WARD)[:1]):
        for ward, cell, *place in zip(*(c.cells for c in wards + held + places), strict=True):
            if (amount := number(cell)) is not None:
                found[tuple(place)][ward] = amount
    return found
