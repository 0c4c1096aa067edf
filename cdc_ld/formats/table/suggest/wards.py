"""Guesses which wards or types of bed to add up, and which of them are intensive care."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from decimal import Decimal
from itertools import islice

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import MAX_ITEMS, value_columns
from cdc_ld.formats.table.suggest.matching import item_key
from cdc_ld.formats.table.suggest.roles import ICU_PART, ICU_WARD, INPATIENT_WARD, WARD
from cdc_ld.formats.table.suggest.values import mostly, number
from cdc_ld.formats.table.suggest.words import tokens, words
from cdc_ld.formats.table.total_labels import has_total_word, is_total

_ICU = re.compile(r"\b([a-z]{0,3}icu|itu|ccu|intensive|critical|coronary care)\b")
_NOT_ICU = re.compile(r"\b(non|step ?down|post|sub|excluding|excl)\b")
_NOT_INPATIENT = re.compile(
    r"\b(ed|er|a e|emergency|outpatients?|pacu|recovery|theatres?|operating|day (case|only|surgery)|"
    r"ambulatory|clinic|dialysis|morgue|nursery|bassinets?|nursing home|irf|ipf)\b"
)
_OVERLAPPING = re.compile(
    r"\b(covid|vent\w*|negative|isolation|airborne|aii|of which|licensed|surge|ecmo|oxygen)\b"
)

_Amounts = Mapping[tuple[str, ...], Mapping[str, Decimal]]


def is_icu(ward: str) -> bool:
    """Return whether a ward's name says that it is intensive care."""
    text = " ".join(tokens(ward))
    return bool(_ICU.search(text)) and not _NOT_ICU.search(text) and "access" not in text


def ward_names(draft: Draft) -> list[str]:
    """Return the names in the first ward column, once each, whatever their letter case."""
    column = draft.having(WARD)[:1]
    raw = dict.fromkeys(draft.table.scan(column)) if column else {}
    names: dict[str, str] = {}
    for name in filter(None, (clean_cell(cell) for (cell,) in raw)):
        names.setdefault(name.casefold(), name)
    return list(islice(names.values(), MAX_ITEMS))


def guess_wards(draft: Draft) -> None:
    """Give each ward a role, so that no bed is counted twice."""
    wards, amounts = [], _amounts(draft)
    for name in ward_names(draft):
        key, text = item_key(WARD, name), " ".join(tokens(name))
        draft.give(key, roles.NOT_PUBLISHED)
        if _NOT_INPATIENT.search(text) and not is_icu(name):
            draft.decline(key, "It may not be one of the hospital's inpatient wards")
        elif _OVERLAPPING.search(text):
            draft.decline(key, "Its beds may be in another row too")
        else:
            wards.append(name)
    icu = _without_totals([name for name in wards if is_icu(name)], amounts, draft)
    others = [name for name in wards if not is_icu(name)]
    wholes = [name for name in others if _is_whole(name)]
    parts = _without_totals([name for name in others if name not in wholes], amounts, draft)
    if wholes and not any(_is_sum(name, parts + icu, amounts) for name in wholes):
        # The other rows are only some of the beds, or they overlap.
        whole = min(wholes, key=lambda name: not words(name).has("inpatient"))
        doubt = "It is taken to include the other rows, which are not added to it."
        draft.give(item_key(WARD, whole), INPATIENT_WARD, doubt)
        draft.roles |= {item_key(WARD, name): ICU_PART for name in icu}
    elif icu and not parts:
        draft.roles |= {item_key(WARD, name): ICU_PART for name in icu}
    elif wards:
        draft.roles |= {item_key(WARD, name): INPATIENT_WARD for name in parts}
        draft.roles |= {item_key(WARD, name): ICU_WARD for name in icu}
        if not wholes and len(wards) > 1:
            draft.notes.append("The wards are added up. Check that no bed is in two of them.")


def _is_whole(name: str) -> bool:
    said = words(name)
    is_plain = not said.unknown and said.concepts <= {"total", "inpatient", "bed", "staffed"}
    return is_plain or is_total(name) or name.casefold() == "all specialties"


def _without_totals(names: Sequence[str], amounts: _Amounts, draft: Draft) -> list[str]:
    """Return the wards that are not totals of others, by their names or by their figures."""
    kept = list(names)
    for name in names:
        rest = [other for other in kept if other != name]
        is_likely = len(amounts) > 2 or not words(name).unknown
        if rest and (has_total_word(name) or (is_likely and _is_sum(name, rest, amounts))):
            draft.decline(item_key(WARD, name), "It looks like a total of other rows")
            kept = rest
    return kept


def _is_sum(name: str, parts: Collection[str], amounts: _Amounts) -> bool:
    groups = [group for group in amounts.values() if group.get(name)]
    is_equal = (sum(group.get(part, 0) for part in parts) == group[name] for group in groups)
    return len(parts) > 1 and mostly(is_equal, 0.9)


def _amounts(draft: Draft) -> _Amounts:
    """Return the first figure of each ward in the sample, for each hospital, day and measure."""
    found: dict[tuple[str, ...], dict[str, Decimal]] = defaultdict(dict)
    held = (draft.having(*roles.COUNTS) or value_columns(draft))[:1]
    places = draft.having(roles.ID, roles.NAME, roles.DATE, roles.MEASURE)
    if held and (wards := draft.having(WARD)[:1]):
        for ward, cell, *place in zip(*(c.cells for c in wards + held + places), strict=True):
            if (amount := number(cell)) is not None:
                found[tuple(place)][ward] = amount
    return found
