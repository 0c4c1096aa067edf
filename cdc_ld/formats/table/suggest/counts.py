"""Gives the figures their roles: one source for each count, and never a total with its parts."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from cdc_ld.formats.table.suggest import evidence
from cdc_ld.formats.table.suggest.candidates import Candidate, candidates
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import Figure, side_by_side
from cdc_ld.formats.table.suggest.matching import Matching
from cdc_ld.formats.table.suggest.meaning import CAPACITY, EMPTY, OCCUPIED, Meaning, own_field
from cdc_ld.formats.table.suggest.other_icus import add_other_icus
from cdc_ld.formats.table.suggest.roles import (
    BEDS,
    COUNT_FIELDS,
    ICU,
    NON_ICU,
    RESOURCES,
    VENTILATORS,
    Resource,
)
from cdc_ld.formats.table.suggest.values import mostly
from cdc_ld.formats.table.suggest.words import words
from cdc_ld.kinds.weekly.terms import WEEKLY_MEANS

_Chosen = Mapping[Meaning, Candidate]
_COVID_FIELDS = {BEDS: "C19HospPats", ICU: "C19ICUPats", VENTILATORS: "C19MechVentPats"}
_AGE_ENDINGS = {"adult": "Adult", "child": "Ped"}


def guess_counts(figures: Sequence[Figure], draft: Draft, weekly: bool) -> None:
    """Give a role to each figure that is plainly one of the counts, or a part of one."""
    own = {each.key: field for each in figures if (field := own_field(each.label))}
    own = {key: field for key, field in own.items() if list(own.values()).count(field) == 1}
    draft.roles |= own
    found = list(candidates([each for each in figures if each.key not in own], draft, weekly))
    sure = evidence.proven(found)
    found = list(evidence.without_unproven(found, sure, draft))
    found = list(evidence.without_one_illness(found, figures, draft))
    found = list(evidence.settle_states(found, figures, draft))
    evidence.doubt_lone_counts(found)
    chosen = _choose(found, {each.figure.key for each in sure}, draft)
    _check_identities(chosen, draft)
    if any(words(each.label).has("blocked") and any(each.numbers.values()) for each in figures):
        _drop_subtractions(chosen, draft)
    for role, parts in (*_bed_roles(chosen), *_covid_roles(chosen), *_all_beds(chosen, found)):
        if role not in own.values() and (not weekly or role in WEEKLY_MEANS or _is_part(role)):
            for each in parts:
                draft.doubts.pop(each.figure.key, None)
                draft.give(each.figure.key, role, each.doubt)
    _decline_unused(chosen, draft)
    add_other_icus(figures, draft)


def _is_part(role: str) -> bool:
    return role not in COUNT_FIELDS


def _choose(found: Sequence[Candidate], sure: set[str], draft: Draft) -> dict[Meaning, Candidate]:
    """Return the best candidate for each meaning. If two are as good and differ, neither is."""

    def rank(each: Candidate) -> tuple[bool, ...]:
        said = each.said
        plain = (said.has("inpatient"), said.has("staffed"), not said.has("acute"))
        state = (said.has("occupied"), said.has("total"), said.has("bed"))
        return (each.figure.key in sure, *plain, *state)

    rivals = defaultdict(list)
    for each in found:
        rivals[each.meaning].append(each)
    chosen = {}
    for meaning, group in rivals.items():
        best = max(group, key=rank)
        if all(
            each.figure.cells == best.figure.cells for each in group if rank(each) == rank(best)
        ):
            chosen[meaning] = best
        for each in group:
            if each is not chosen.get(meaning):
                draft.decline(each.figure.key, "Another one seems to be the same count")
    return chosen


def _check_identities(chosen: dict[Meaning, Candidate], draft: Draft) -> None:
    """Doubt or drop the choices that the values contradict."""
    for meaning, whole in list(chosen.items()):
        if meaning.state != CAPACITY:
            continue
        used, free = (chosen.get(replace(meaning, state=state)) for state in (OCCUPIED, EMPTY))
        has_beds = any(whole.figure.numbers.values())
        if used and free and has_beds and not evidence.adds_up(whole, used, free):
            whole.doubt = "It is not the sum of those in use and those available."
        if part := used or free:
            rows = side_by_side(part.figure, whole.figure)
            if len(rows) > 2 and mostly((own > most for own, most in rows), 0.75):
                draft.decline(whole.figure.key, "It is nearly always less than a part of it")
                del chosen[meaning]
        if meaning.resource is BEDS and whole.said.has("acute") and not whole.doubt:
            whole.doubt = "Acute beds may leave out the ICU, which CDC's inpatient beds include."


def _drop_subtractions(chosen: dict[Meaning, Candidate], draft: Draft) -> None:
    """Drop the empty beds that would give the occupied ones, in a table with blocked beds."""
    for meaning, each in list(chosen.items()):
        is_beds = meaning.resource is not VENTILATORS
        if is_beds and meaning.state == EMPTY and replace(meaning, state=OCCUPIED) not in chosen:
            draft.decline(each.figure.key, "The other beds may be blocked, and not occupied")
            del chosen[meaning]


def _role(resource: Resource, state: str) -> str:
    states = {CAPACITY: resource.capacity, OCCUPIED: resource.occupied, EMPTY: resource.available}
    return states[state]


def _bed_roles(chosen: _Chosen) -> Iterator[tuple[str, list[Candidate]]]:
    """Yield each role of beds or ventilators, with the candidates to add up for it."""
    for resource in RESOURCES:
        states = (CAPACITY, OCCUPIED, EMPTY)
        split = [s for s in states if Meaning(resource, s) not in chosen]
        split = [s for s in split if _by_age(chosen, Meaning(resource, s))]
        # Capacity and occupancy must cover the same ages.
        with_newborns = all(Meaning(resource, s, "newborn") in chosen for s in split)
        for state in states:
            meaning = Meaning(resource, state)
            parts = _by_age(chosen, meaning)
            if state in split and with_newborns:
                parts.append(chosen[replace(meaning, age="newborn")])
            if parts:
                yield _role(resource, state), parts
            yield from _age_roles(chosen, meaning, parts)


def _by_age(chosen: _Chosen, meaning: Meaning) -> list[Candidate]:
    """Return the candidate for all ages, or else those for adults and for children, or none."""
    if meaning in chosen:
        return [chosen[meaning]]
    parts = [chosen.get(replace(meaning, age=age)) for age in _AGE_ENDINGS]
    return list(filter(None, parts)) if all(parts) else []


def _age_roles(
    chosen: _Chosen, meaning: Meaning, used: Sequence[Candidate]
) -> Iterator[tuple[str, list[Candidate]]]:
    """Yield the fields of their own for the counts of one age, where they are not added up."""
    stem = _role(meaning.resource, meaning.state).replace("numBeds", "numInPtBeds")
    fields = {age: stem + ending for age, ending in _AGE_ENDINGS.items() if not used}
    fields["newborn"] = stem.replace("ICU", "NICU") if meaning.resource is ICU else ""
    for age, field in fields.items():
        each = chosen.get(replace(meaning, age=age))
        if each and each not in used and field in COUNT_FIELDS:
            if age != "newborn":
                doubt = "It counts one age group, so it has a field of its own."
                each.doubt = f"{each.doubt} {doubt}".lstrip()
            yield field, [each]


def _covid_roles(chosen: _Chosen) -> Iterator[tuple[str, list[Candidate]]]:
    """Yield the roles of COVID-19 patients. CDC's counts have the suspected and the confirmed."""
    for resource, stem in _COVID_FIELDS.items():
        both, unstated, confirmed, suspected = (
            _by_age(chosen, Meaning(resource, OCCUPIED, covid=status))
            for status in ("both", "unstated", "confirmed", "suspected")
        )
        parts = both or (confirmed + suspected if confirmed and suspected else [])
        if len(parts) > len(unstated) == 1 and _is_their_total(unstated[0], parts):
            both = unstated
        if both or (unstated and not suspected):
            for each in () if both else unstated:
                each.doubt = "CDC's count includes suspected cases. Check that this one does."
            yield f"num{stem}", both or unstated
        elif confirmed and suspected:
            yield f"num{stem}", confirmed + suspected
            continue
        if confirmed:
            yield f"numConf{stem}", confirmed
            continue
        for age, ending in _AGE_ENDINGS.items():
            one = chosen.get(Meaning(resource, OCCUPIED, age, "confirmed"))
            if one and f"numConf{stem}{ending}" in COUNT_FIELDS:
                yield f"numConf{stem}{ending}", [one]


def _is_their_total(whole: Candidate, parts: Sequence[Candidate]) -> bool:
    rows = side_by_side(whole.figure, *(each.figure for each in parts))
    return not mostly((abs(total - sum(its)) >= 1 for total, *its in rows), 0.3)


def _all_beds(chosen: _Chosen, found: Sequence[Candidate]) -> Iterator[tuple[str, list[Candidate]]]:
    """Yield the role of all beds, if the table has "total beds" as well as "inpatient beds"."""
    beds = chosen.get(Meaning(BEDS, CAPACITY))
    if beds and beds.said.has("inpatient"):
        others = evidence.siblings(beds, found, CAPACITY)
        totals = [e for e in others if e.said.has("total") and not e.said.has("inpatient", "acute")]
        if len(totals) == 1:
            yield "numTotBeds", totals


def _decline_unused(chosen: _Chosen, draft: Draft) -> None:
    """Say why a count of only some beds or patients is left out, where its whole is not known."""
    sources = Matching(draft.roles).sources.values()
    read = {name for source in sources for name in source.add + source.subtract}
    for meaning, each in chosen.items():
        key = each.figure.key
        if meaning.resource is NON_ICU and key.partition(":")[2] in read:
            draft.doubts[key] = (
                "It is added to the ICU, and the sum is taken for all inpatient beds."
            )
        elif meaning.resource is NON_ICU or (not draft.roles.get(key) and key not in draft.doubts):
            draft.roles.pop(key, None)
            draft.decline(key, "It counts only some of the beds or patients")
