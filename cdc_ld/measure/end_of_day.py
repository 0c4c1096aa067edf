"""Finds each patient's state at the end of the day, when beds and CDC's counts are taken."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from cdc_ld.measure.clock import DAY, NEVER, Span
from cdc_ld.measure.data_warnings import DataWarning, Warnings
from cdc_ld.measure.facts import Encounter, Patient, Setting
from cdc_ld.measure.places import INPATIENT, WITH_BEDS, Area, Place, Places
from cdc_ld.measure.records import Records
from cdc_ld.measure.stays import Dated, continues

MAX_VISIT, _MAX_STAY = 7 * DAY, 90 * DAY
"""How long an encounter in emergency, and any other, can be open without a warning."""


@dataclass(frozen=True, slots=True)
class Presence:
    """The state of a patient who is in the hospital at the end of the day."""

    place: Place
    is_on_ventilator: bool
    awaits_bed: bool
    """Whether this is a COVID-19 patient in emergency or overflow who awaits an inpatient bed."""
    mother: str | None
    """For a newborn, the key of the patient whose encounter its own is part of."""


class EndOfDay:
    """Judges patients' encounters at the last instant of one day, and counts its doubts."""

    def __init__(self, records: Records, places: Places, day: Span, warnings: Warnings) -> None:
        self._records, self._places, self._warnings = records, places, warnings
        self._now = day.last

    def closed(self, begun: list[Dated]) -> list[Dated]:
        """Return a patient's sorted encounters, with an end for each that was wrongly left open.

        An emergency visit cannot outlast the next stay, and no encounter can outlast a discharge.
        One that began long before that stay is not part of it.
        """
        closed: list[Dated] = []
        next_stay: Span | None = None
        next_discharge: Span | None = None
        for each in reversed(begun):
            span, encounter = each.span, each.encounter
            if span.last == NEVER:
                later = next_stay if next_stay and self._is_open_visit(each) else next_discharge
                if later and later.first > span.first:
                    end = later.last if later.first - span.first <= MAX_VISIT else span.first
                    self._warnings[DataWarning.NEVER_CLOSED] += end <= self._now
                    each = each._replace(span=Span(span.first, end))
                elif self._now - span.first > MAX_VISIT and not self._is_open_visit(each):
                    is_waiting = self._place(each).area is Area.OVERFLOW
                    is_long = is_waiting or self._now - span.first > _MAX_STAY
                    self._warnings[DataWarning.LONG_OPEN] += is_long
            closed.append(each)
            if encounter.setting in (Setting.ADMISSION, Setting.EMERGENCY):
                next_stay = each.span
            is_whole_stay = encounter.setting is Setting.ADMISSION and not encounter.part_of
            if is_whole_stay and encounter.left_alive and span.last != NEVER:
                next_discharge = span
        return closed[::-1]

    def last_place(self, today: list[Dated]) -> tuple[Dated, Place]:
        """Return the patient's last encounter of the day, and the last place in it.

        Of several at once, such as a stay and its parts, one that tells the area is preferred.
        """

        def rank(each: Dated, place: Place) -> tuple[object, ...]:
            until = NEVER if self._lasts(each) else each.span.last
            is_known = place.area in WITH_BEDS, place.area is not Area.UNKNOWN
            # An admission may be dated before the emergency visit that led to it.
            began = self._records.clock.day_of(each.span.first)
            return until, is_known, began, place.area in INPATIENT, each.span

        found = [(each, self._place(each)) for each in today]
        if any(place.is_own_bed and self._lasts(each) for each, place in found):
            found = [(each, place) for each, place in found if not place.is_for_procedure]
        last, place = max(reversed(found), key=lambda pair: rank(*pair))
        best = rank(last, place)
        if any(other.area is not place.area and rank(e, other) == best for e, other in found):
            self._warnings[DataWarning.SEVERAL_PLACES] += 1
        elif place.area in INPATIENT:
            # An admission often begins with the order, while the patient still waits in emergency.
            self._warnings[DataWarning.MAY_BE_BOARDING] += any(
                other.area is Area.OVERFLOW and not other.was_left and self._goes_on(each)
                for each, other in found
            )
        return last, place

    def is_there(self, last: Dated, place: Place) -> bool:
        """Return whether the patient of this last encounter is still in the hospital."""
        if not self._lasts(last):
            return False
        if self._now - last.span.first > MAX_VISIT and self._is_open_visit(last):
            self._warnings[DataWarning.NEVER_CLOSED] += 1
            return False
        is_admitted = last.encounter.setting is Setting.ADMISSION
        self._warnings[DataWarning.ENDS_TODAY] += last.span.last == self._now
        self._warnings[DataWarning.LEFT_PLACE] += place.was_left
        self._warnings[DataWarning.ADMITTED_ELSEWHERE] += is_admitted and place.area is Area.OTHER
        return True

    def awaits_bed(self, last: Dated, place: Place, encounters: list[Dated]) -> bool:
        """Return whether a patient who is there waits in emergency or overflow for a bed."""
        if not _is_in_emergency(last.encounter, place):
            return False
        clock, end = self._records.clock, last.span.last
        rest = [
            each
            for each in encounters
            if each.span.last >= self._now
            and each.span.first != NEVER
            and continues(end, each.span.first, clock)
        ]
        # A patient who was sent home and came back on the same day was not waiting in between.
        if last.encounter.left_alive:
            rest = [each for each in rest if each.span.first <= end]
        if any(self._admits(each.encounter) for each in rest):
            return True
        if last.encounter.left_alive:
            return False
        if end != NEVER and last.encounter.status == "finished":
            self._warnings[DataWarning.MAY_HAVE_AWAITED_BED] += 1
            return False
        self._warnings[DataWarning.MAY_AWAIT_BED] += not last.encounter.has_planned_place
        return True

    def mother_of(self, key: str, patient: Patient, today: list[Dated]) -> str | None:
        """Return the key of a newborn's mother, or None if the patient is not known to be one."""
        if patient.born and (self._records.clock.day_of(self._now) - patient.born[1]).days > 365:
            return None
        subjects = (self._records.key(e.subject or key) for d in today for e in self._parents(d))
        return next((subject for subject in subjects if subject != key), None)

    def _lasts(self, each: Dated) -> bool:
        """Return whether an encounter goes on at the end of the day.

        An end that is only the day's date means a discharge, unless the status denies it.
        """
        if each.span.last == self._now:
            return each.encounter.status == "in-progress" and each.span == each.encounter.span
        return each.span.last > self._now

    def _goes_on(self, each: Dated) -> bool:
        """Return whether an encounter lasts, and is not too old to be an emergency visit."""
        return self._lasts(each) and self._now - each.span.first <= MAX_VISIT

    def _place(self, each: Dated) -> Place:
        """Return an encounter's last place. One with no location is where its parent is."""
        instant = min(each.span.last, self._now)
        if not each.encounter.placements:
            for parent in self._parents(each):
                if parent.placements and parent.span and parent.span.contains(instant):
                    return self._places.at(parent, instant)
        return self._places.at(each.encounter, instant)

    def _parents(self, each: Dated) -> Iterator[Encounter]:
        """Yield the encounter that this one is part of, and so on."""
        seen, reference = set(), each.encounter.part_of
        while reference not in seen and (parent := self._records.get(reference, Encounter)):
            yield parent
            seen.add(reference)
            reference = parent.part_of

    def _is_open_visit(self, each: Dated) -> bool:
        is_visit = each.encounter.setting in (Setting.EMERGENCY, Setting.VISIT)
        is_open = is_visit and each.span.last == NEVER
        return is_open and _is_in_emergency(each.encounter, self._place(each))

    def _admits(self, encounter: Encounter) -> bool:
        """Return whether an encounter is an admission, or goes on to an inpatient area."""
        moves = [each.span.first for each in encounter.placements if each.span.first > self._now]
        if encounter.span and encounter.span.first > self._now:
            moves.append(encounter.span.first)
        return encounter.setting is Setting.ADMISSION or any(
            self._places.at(encounter, instant).area in INPATIENT for instant in moves
        )


def occupied_beds(patients: Mapping[str, Presence], warnings: Warnings) -> Counter[Area]:
    """Return the number of beds in each area that these patients, given by key, occupy.

    A Location that is a bed counts once. At any other, such as a ward, each patient has a bed.
    """
    beds: dict[str, Area] = {}
    for key, presence in sorted(patients.items()):
        place, mother = presence.place, patients.get(presence.mother or "")
        if mother and not mother.mother and _rooms_in(place, mother.place):
            continue
        bed = place.bed or key
        warnings[DataWarning.SHARED_BED] += bed in beds
        beds[bed] = min(place.area, beds.get(bed, place.area), key=lambda area: area.value)
    return Counter(beds.values())


def _is_in_emergency(encounter: Encounter, place: Place) -> bool:
    is_visit = encounter.setting is Setting.EMERGENCY and place.area not in INPATIENT
    return is_visit or place.area is Area.OVERFLOW


def _rooms_in(baby: Place, mother: Place) -> bool:
    """Return whether a newborn is with its mother, so that its cot is not a bed of its own."""
    if not baby.locations or (baby.bed and baby.bed == mother.bed):
        return True
    if baby.area is Area.ICU or baby.area not in (mother.area, Area.UNKNOWN):
        return False
    if baby.room and mother.room:
        return baby.room == mother.room
    return baby.locations[0] in mother.locations or any(
        own in baby.locations for own in mother.locations[:1]
    )
