"""Says what a header counts, from its words alone."""

from dataclasses import dataclass
from functools import cache

from cdc_ld.formats.table.names import header_key
from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.roles import BEDS, ICU, NON_ICU, VENTILATORS, Resource
from cdc_ld.formats.table.suggest.words import Words, words
from cdc_ld.kinds.daily.terms import DAILY_FIELDS
from cdc_ld.kinds.weekly.terms import WEEKLY_MEANS
from cdc_ld.model.problems import quoted
from cdc_ld.model.vocabulary import local_name

CAPACITY, OCCUPIED, EMPTY, AVAILABLE, OPEN = "capacity", "occupied", "empty", "available", "open"
"""The states. "Available" and "open" mean the capacity in some tables, and empty beds in others."""

THINGS = ("bed", "icu", "vent", "inpatient", "acute", "non_icu")
STATES = ("occupied", "occupancy", "available", "empty", "open", "capacity", "staffed")
AGES = ("adult", "child", "newborn")


@dataclass(frozen=True, slots=True)
class Meaning:
    """What a header counts."""

    resource: Resource
    state: str
    age: str = ""
    """One of `AGES`, or "" for all ages."""
    covid: str = ""
    """For COVID-19 patients: "confirmed", "suspected", "both" or "unstated"."""


@cache
def _own_names() -> dict[str, str]:
    fields = [*((name, DAILY_FIELDS[name]) for name in roles.COUNT_FIELDS), *WEEKLY_MEANS.items()]
    return {
        header_key(spelling): name
        for name, field in fields
        for spelling in (field.name, local_name(field.iri))
    }


def own_field(header: str) -> str | None:
    """Return the count whose name in cdc-ld is this header, such as `numBeds`, or None.

    The name must be written as one word. "Num beds" is anyone's header.
    """
    if header_key(header) == "allhospitalbeds":  # the label on CDC's form
        return "numTotBeds"
    return _own_names().get(header_key(header)) if header.isalnum() else None


def is_about_counts(header: str) -> bool:
    """Return whether a header speaks of beds, ventilators, patients or their state."""
    return bool(own_field(header)) or words(header).has(*THINGS, *STATES, "patient", "hospitalized")


def objection(said: Words, weekly: bool) -> str | None:
    """Return why a header with these words is none of the counts, or None if it may be one."""
    is_mean = said.has("average") or (said.has("week") and not weekly)
    reasons = {
        "It is a percentage or a rate": said.has("percent"),
        "It is an average, and not one day's count": is_mean and not weekly,
        "It may be a sum over time": said.has("cumulative")
        and not (said.has("current") and said.has("hospitalized")),
        "Licensed beds may be more than the beds that are staffed": said.has("licensed")
        and not said.has("occupied"),
        "It counts beds that cannot be used": said.has("blocked"),
        "It is about only one kind of care": said.has("other_care"),
        f"The word {quoted(''.join(said.unknown[:1]))} may change what it counts": said.unknown,
        "It has the words of two different counts": said.has("occupied")
        and said.has("available", "empty", "open", "capacity"),
    }
    return next((reason for reason, applies in reasons.items() if applies), None)


def meaning(said: Words) -> Meaning | str:
    """Return what a header counts, or why that is unclear. `objection` is checked first."""
    ages = [age for age in AGES if said.has(age)]
    age = ages[0] if len(ages) == 1 else ""
    resource = _resource(said)
    if resource is VENTILATORS and said.has("bed", "icu"):
        return "It may count only some beds or some ventilators"
    if said.has("covid"):
        return _covid(said, resource, age)
    if said.has("confirmed", "suspected", "hospitalized"):
        return "It may count only the patients with one illness"
    if state := state_of(said, resource):
        return Meaning(resource, state, age)
    return "It does not say whether it is the capacity or what is in use"


def _resource(said: Words) -> Resource:
    if said.has("vent"):
        return VENTILATORS
    if said.has("icu"):
        return BEDS if said.has("non_icu", "acute") and said.has("total") else ICU
    return NON_ICU if said.has("non_icu") else BEDS


def state_of(said: Words, resource: Resource) -> str | None:
    """Return the state that a header's words give, or None if they give none."""
    if said.has("occupied", "occupancy"):
        return OCCUPIED
    for state in (EMPTY, AVAILABLE, OPEN):
        if said.has(state):
            return state
    if said.has("capacity", "staffed"):
        return CAPACITY
    if said.has("patient"):
        return OCCUPIED
    if said.has("bed", "total") or resource is VENTILATORS:
        return CAPACITY
    return None


def _covid(said: Words, resource: Resource, age: str) -> Meaning | str:
    is_people = said.has("patient", "hospitalized", "occupied") or not said.has("bed")
    if not is_people or said.has("available", "empty", "open", "capacity"):
        return "It counts only the beds that are for COVID-19"
    if resource is NON_ICU or not said.has(*THINGS, "patient", "hospitalized", "occupied"):
        return "It may not count all COVID-19 patients who are in a bed"
    stated = [status for status in ("confirmed", "suspected") if said.has(status)]
    status = "both" if len(stated) == 2 else stated[0] if stated else "unstated"
    return Meaning(resource, OCCUPIED, age, status)
