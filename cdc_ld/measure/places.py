"""Finds the area of the hospital that a patient was in, from the types of Locations."""

from enum import Enum, auto

from cdc_ld.kinds.measure.codes import LOCATION_TYPE_SYSTEM
from cdc_ld.measure.facts import Encounter, Location
from cdc_ld.measure.records import Records
from cdc_ld.measure.value_sets import Code


class Area(Enum):
    """A part of a hospital that the measure tells apart. OVERFLOW includes emergency care."""

    ICU = auto()
    WARD = auto()
    OVERFLOW = auto()
    OTHER = auto()
    UNKNOWN = auto()


def locations_at(encounter: Encounter, instant: float) -> list[str]:
    """Return the Locations where the patient was at an instant, the latest first.

    If there is none, return those that the patient left last.
    """
    begun = [each for each in encounter.placements if each.span.first <= instant]
    current = [each for each in begun if each.span.contains(instant)]
    current.sort(key=lambda each: (each.span.first, each.span.last, each.is_active), reverse=True)
    left = max((each.span.last for each in begun), default=None)
    chosen = current or [each for each in begun if each.span.last == left]
    return [each.location for each in chosen if each.location]


def with_parents(records: Records, reference: str | None) -> list[str]:
    """Return a Location and those that it is part of, such as a bed, its room and its ward."""
    found: list[str] = []
    while reference and reference not in found:
        found.append(reference)
        location = records.get(reference, Location)
        reference = location.part_of if location else None
    return found


def types_of(records: Records, reference: str) -> tuple[Code, ...]:
    """Return a Location's type codes, or none if the records lack the Location."""
    location = records.get(reference, Location)
    return location.types if location else ()


def area_of(records: Records, locations: list[str]) -> Area:
    """Return the area of the first Location, or parent of one, whose type is in a value set."""
    value_sets = records.value_sets
    areas = (
        (Area.ICU, value_sets.icu_locations),
        (Area.OVERFLOW, value_sets.overflow_locations),
        (Area.WARD, value_sets.inpatient_locations),
        (Area.OTHER, value_sets.other_locations),
    )
    for reference in (each for own in locations for each in with_parents(records, own)):
        types = types_of(records, reference)
        # HL7's role codes are coarse, so they decide only where no other code does.
        for codes in ([code for code in types if code[0] != LOCATION_TYPE_SYSTEM], types):
            for area, listed in areas:
                if not listed.isdisjoint(codes):
                    return area
    return Area.UNKNOWN
