"""Finds where in the hospital a patient was: the area, from the types of Locations, and the bed."""

from dataclasses import dataclass, replace
from enum import Enum, auto

from cdc_ld.kinds.measure.codes import LOCATION_TYPE_SYSTEM
from cdc_ld.measure.clock import NEVER, Span
from cdc_ld.measure.code_systems import Code
from cdc_ld.measure.data_warnings import DataWarning
from cdc_ld.measure.facts import BED, ROOM, Encounter, Location, Placement
from cdc_ld.measure.records import Records


class Area(Enum):
    """A part of a hospital that the measure tells apart. OVERFLOW includes emergency care."""

    ICU = auto()
    WARD = auto()
    OVERFLOW = auto()
    OTHER = auto()
    UNKNOWN = auto()


INPATIENT = (Area.ICU, Area.WARD)
WITH_BEDS = (*INPATIENT, Area.OVERFLOW)


@dataclass(frozen=True, slots=True)
class Place:
    """Where a patient was. Locations are given by their keys."""

    area: Area = Area.UNKNOWN
    locations: tuple[str, ...] = ()
    """The patient's own Location, and then the others that the patient was in, such as a ward."""
    bed: str | None = None
    room: str | None = None
    doubts: tuple[DataWarning, ...] = ()
    was_left: bool = False
    """Whether the patient had left it, for no other known place."""
    is_for_procedure: bool = False
    """Whether it is a place such as an operating room, which a patient only visits."""

    @property
    def is_own_bed(self) -> bool:
        """Return whether it is an inpatient bed that the patient keeps during a procedure."""
        return self.area in INPATIENT and not (self.is_for_procedure or self.was_left)


class Places:
    """Finds patients' places. It looks each Location up once."""

    def __init__(self, records: Records) -> None:
        self._records = records
        self._known: dict[str, Place] = {}

    def at(self, encounter: Encounter, instant: float) -> Place:
        """Return where the patient was at an instant, or else the place that they left last."""
        placements, was_left = _placements_at(encounter, instant)
        if any(self._place(each).is_own_bed for each in placements):
            placements = [each for each in placements if not self._place(each).is_for_procedure]
        if not placements:
            return Place()
        place = self._likeliest(placements) if placements[1:] else self._place(placements[0])
        return replace(place, was_left=True) if was_left else place

    def types_of(self, reference: str) -> tuple[Code, ...]:
        """Return a Location's type codes, or none if the records lack the Location."""
        location = self._records.get(reference, Location)
        return location.types if location else ()

    def _likeliest(self, placements: list[Placement]) -> Place:
        """Return one place for several Locations at once, such as a bed and its ward."""
        found = list(zip(_recencies(placements), map(self._place, placements), strict=True))
        active = {self._place(each) for each in placements if each.is_active}
        parents = {each for _, place in found for each in place.locations[1:]}
        since = {place.locations[0]: when for when, place in sorted(found, key=lambda e: e[0])}
        # A bed stands for its ward, and has the ward's period if that is the later one.
        found = [
            (max(since[each] for each in place.locations if each in since), place)
            for _, place in found
            if place.locations[0] not in parents
        ] or found
        # A patient keeps a bed while in radiology, and goes from emergency to a ward, not back.
        found.sort(
            key=lambda each: (
                each[1].area in WITH_BEDS,
                each[1].area is not Area.UNKNOWN,
                each[0],
                each[1] in active,
                each[1].area in INPATIENT,
                each[1].bed is not None,
            ),
            reverse=True,
        )
        recency, best = found[0]
        has_rival = any(
            (
                (when == recency or place in active)
                and place.area in WITH_BEDS
                and place.area is not best.area
            )
            or (when > recency and place.area is Area.UNKNOWN and self._has_type(place))
            for when, place in found
        )
        same = [place for _, place in found if place.area in (best.area, Area.UNKNOWN)]
        return Place(
            area=best.area,
            locations=tuple(dict.fromkeys(each for place in same for each in place.locations)),
            bed=next((place.bed for place in same if place.bed), None),
            room=next((place.room for place in same if place.room), None),
            doubts=(*best.doubts, DataWarning.SEVERAL_PLACES) if has_rival else best.doubts,
            is_for_procedure=best.is_for_procedure,
        )

    def _has_type(self, place: Place) -> bool:
        return any(map(self.types_of, place.locations))

    def _place(self, placement: Placement) -> Place:
        key = self._records.key(placement.location or "")
        if key not in self._known:
            self._known[key] = self._look_up(key)
        location = self._records.get(key, Location)
        is_bed = placement.is_bed and not (location and location.form)
        return replace(self._known[key], bed=key) if is_bed else self._known[key]

    def _look_up(self, own: str) -> Place:
        """Return a Location as a place, in the area of the nearest Location with a known type."""
        records, chain = self._records, {}
        key: str | None = own
        while key and key not in chain:
            location = chain[key] = records.get(key, Location)
            key = records.key(location.part_of) if location and location.part_of else None
        area, looks_like_icu, is_for_procedure = Area.UNKNOWN, False, False
        for location in filter(None, chain.values()):
            area = self._area(location.types)
            # A type that is listed, and not as an ICU, is none whatever it is called.
            is_listed = self._area(_specific(location.types)) is not Area.UNKNOWN
            looks_like_icu |= location.looks_like_icu and not is_listed
            is_for_procedure |= not records.value_sets.procedure_locations.isdisjoint(
                location.types
            )
            if area is not Area.UNKNOWN:
                break
        forms = {location.form: key for key, location in reversed(chain.items()) if location}
        doubts = (DataWarning.NEAR_ICU,) if looks_like_icu and area is not Area.ICU else ()
        bed, room = forms.get(BED), forms.get(ROOM)
        return Place(area, tuple(chain), bed, room, doubts, is_for_procedure=is_for_procedure)

    def _area(self, types: tuple[Code, ...]) -> Area:
        lists = self._records.value_sets
        areas = (
            (Area.ICU, lists.icu_locations),
            (Area.OVERFLOW, lists.overflow_locations),
            (Area.WARD, lists.inpatient_locations),
            (Area.OTHER, lists.other_locations),
        )
        for codes in (_specific(types), types):
            for area, listed in areas:
                if not listed.isdisjoint(codes):
                    return area
        return Area.UNKNOWN


def _specific(types: tuple[Code, ...]) -> tuple[Code, ...]:
    """Return the types other than HL7's role codes, which are too coarse to outrank any."""
    return tuple(code for code in types if code[0] != LOCATION_TYPE_SYSTEM)


def _placements_at(encounter: Encounter, instant: float) -> tuple[list[Placement], bool]:
    """Return the placements at an instant or the last before it, and whether they had ended."""
    begun = [each for each in encounter.placements if each.location and each.span.first <= instant]
    end = encounter.span.last if encounter.span else NEVER
    # An end that is only a date reaches the end of the day, but the patient has moved by then.
    current = [each for each in begun if each.span.last > instant or each.span.last >= end]
    if certain := [each for each in current if not each.is_over]:
        return certain, False
    if current:
        return current, end == NEVER
    left = max((each.span.last for each in begun), default=None)
    return [each for each in begun if each.span.last == left], bool(begun)


def _recencies(placements: list[Placement]) -> list[tuple[float, ...]]:
    """Return a value for each placement by which the latest sorts last.

    An active one with no start is as late as any that has a start but no end, and is not active.
    """
    unclosed = (p for p in placements if p.span.first > -NEVER and p.span.last == NEVER)
    latest = max((_recency(each) for each in unclosed if not each.is_active), default=())
    return [
        max(_recency(each), latest if each.is_active and each.span.first == -NEVER else ())
        for each in placements
    ]


def _recency(placement: Placement) -> tuple[float, ...]:
    span = placement.span
    return span.first, span != Span(-NEVER, NEVER), span.last, placement.is_active
