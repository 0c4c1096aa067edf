"""Finds the columns of intensive care that an ICU count may leave out, such as "Cardiac ICU"."""

from collections.abc import Sequence

from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import Figure, side_by_side
from cdc_ld.formats.table.suggest.meaning import AVAILABLE, CAPACITY, EMPTY, OCCUPIED, state_of
from cdc_ld.formats.table.suggest.roles import BEDS, ICU
from cdc_ld.formats.table.suggest.wards import is_icu
from cdc_ld.formats.table.suggest.words import words
from cdc_ld.model.problems import quoted

_ROLES = {
    ICU.capacity: (BEDS.capacity, (CAPACITY,)),
    ICU.occupied: (BEDS.occupied, (OCCUPIED,)),
    ICU.available: (BEDS.available, (EMPTY, AVAILABLE)),
}
"""For each ICU count: the count of all beds, and the states that their headers may have."""
_NO_KIND_OF_BED = ("percent", "average", "cumulative", "licensed", "blocked", "covid")
_PROOFS = 2


def add_other_icus(figures: Sequence[Figure], draft: Draft) -> None:
    """Add other ICUs to the ICU counts if the totals prove them separate, or else doubt those."""
    others = {
        role: [each for each in _kinds(figures, role) if _is_unread_icu(each, draft)]
        for role in _ROLES
        if role in draft.roles.values()
    }
    # All of the counts must cover the same units, or none is changed.
    is_proven = len(set(map(len, others.values()))) == 1 and all(
        _are_separate(figures, role, its, draft) for role, its in others.items()
    )
    for role, its in others.items():
        if is_proven:
            for each in its:
                draft.give(
                    each.key, role, "The totals show it to be more ICU beds, so it is added."
                )
            continue
        own = _having(figures, role, draft)
        if its and not _is_stated_total(own, its):
            doubt = f"Check that it includes {quoted(its[0].label)}, if that counts ICU beds."
            draft.doubts[own[0].key] = f"{draft.doubts.get(own[0].key, '')} {doubt}".lstrip()


def _having(figures: Sequence[Figure], role: str, draft: Draft) -> list[Figure]:
    return [each for each in figures if draft.roles.get(each.key) == role]


def _kinds(figures: Sequence[Figure], role: str) -> list[Figure]:
    """Return the figures that may count one kind of bed, in the same state as an ICU count."""
    return [
        each
        for each in figures
        if each.numbers
        and not (said := words(each.label)).has(*_NO_KIND_OF_BED)
        and state_of(said, BEDS) in _ROLES[role][1]
        and not any(word.startswith(("discharg", "admi")) for word in said.unknown)
    ]


def _is_unread_icu(figure: Figure, draft: Draft) -> bool:
    said = words(figure.label)
    is_special = bool(said.unknown) or said.has("vent")
    is_unread = any(figure.numbers.values()) and not draft.roles.get(figure.key)
    return is_special and is_unread and is_icu(figure.label)


def _are_separate(
    figures: Sequence[Figure], role: str, others: Sequence[Figure], draft: Draft
) -> bool:
    """Return whether all beds are the sum of every kind, so that no kind is within another."""
    wholes = _having(figures, _ROLES[role][0], draft)
    if len(wholes) != 1 or not others:
        return False
    parts = [each for each in _kinds(figures, role) if each is not wholes[0]]
    if not all(each in parts for each in _having(figures, role, draft)):
        return False
    rows = side_by_side(wholes[0], *parts)
    proofs = sum(any(row[1 + parts.index(each)] for each in others) for row in rows)
    return proofs >= _PROOFS and all(whole == sum(its) for whole, *its in rows)


def _is_stated_total(own: Sequence[Figure], others: Sequence[Figure]) -> bool:
    """Return whether an ICU count is the sum of the other ICUs."""
    rows = side_by_side(*own, *others)
    return len(own) == 1 and bool(rows) and all(whole == sum(its) for whole, *its in rows)
