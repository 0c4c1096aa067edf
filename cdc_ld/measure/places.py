"""Where an encounter's patient was, by the type of the Location."""

from enum import Enum, auto

from cdc_ld.kinds.measure.codes import LOCATION_TYPE_SYSTEM
from cdc_ld.measure.facts import Encounter, Location
from cdc_ld.measure.records import Records
from cdc_ld.measure.value_sets import Code


class Area(Enum):
    ICU = auto()
    WARD = auto()
    OVERFLOW = auto()
    OTHER = auto()
    UNKNOWN = auto()


def locations_at(encounter: Encounter, instant: float) -> list[str]:
    """The Locations that hold the patient then, latest first; or else the last one before."""
    begun = [each for each in encounter.placements if each.span.first <= instant]
    current = [each for each in begun if each.span.holds(instant)]
    current.sort(key=lambda each: (each.span.first, each.span.last, each.is_active), reverse=True)
    left = max((each.span.last for each in begun), default=None)
    chosen = current or [each for each in begun if each.span.last == left]
    return [each.location for each in chosen if each.location]


def lineage(records: Records, reference: str | None) -> list[str]:
    """A Location and those that it is part of: a bed, its room, its ward."""
    found: list[str] = []
    while reference and reference not in found:
        found.append(reference)
        location = records.get(reference, Location)
        reference = location.part_of if location else None
    return found


def types_of(records: Records, reference: str) -> tuple[Code, ...]:
    location = records.get(reference, Location)
    return location.types if location else ()


def area_of(records: Records, locations: list[str]) -> Area:
    lists = records.lists
    areas = (
        (Area.ICU, lists.icu_locations),
        (Area.OVERFLOW, lists.overflow_locations),
        (Area.WARD, lists.inpatient_locations),
        (Area.OTHER, lists.other_locations),
    )
    for reference in (each for own in locations for each in lineage(records, own)):
        types = types_of(records, reference)
        # HL7's role codes are coarse, so they decide only where no other code does.
        for codes in ([code for code in types if code[0] != LOCATION_TYPE_SYSTEM], types):
            for area, listed in areas:
                if not listed.isdisjoint(codes):
                    return area
    return Area.UNKNOWN
