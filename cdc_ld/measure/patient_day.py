"""Finds who was in the hospital on one day, and classifies each patient for the measure."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date, timedelta
from enum import Enum

from cdc_ld.measure.clock import NEVER, Span
from cdc_ld.measure.facts import CovidEvidence, Encounter, Patient, Ventilation
from cdc_ld.measure.places import Area, area_of, locations_at, types_of, with_parents
from cdc_ld.measure.records import Records
from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.problems import quoted

TWO_WEEKS = timedelta(days=14)
_MAX_TYPES_SHOWN = 10


class DataWarning(Enum):
    """A kind of gap in the patient records. Warnings give a count of each, and name no patient."""

    NO_PERIOD = "Encounters with no start, or an end before it, left out"
    NO_SUBJECT = "Encounters, diagnoses, tests and ventilations with no patient, left out"
    STATUS = "Encounters that are neither in-progress nor finished, left out"
    VISIT = "Outpatient, virtual and home encounters, which take no bed, left out"
    NO_END = "Finished encounters with no end, counted only on the day of their start"
    NO_PATIENT = "Dangling references to a Patient, counted with unknown demographics"
    NO_LOCATION = "Dangling references to a Location"
    NO_REASON = "Dangling references to an encounter's diagnosis or reason"
    UNKNOWN_PLACE = "Patients at no location of a known type, counted as Other, not as inpatients"
    UNDATED = "Diagnoses, tests and ventilations with no date, left out"
    UNCLEAR = "Tests with a result in neither the positive nor the negative list, left out"
    UNDATED_DEATH = "COVID-19 patients marked as dead with no date, not counted as deaths"
    DEAD = "Patients with an open encounter who died on an earlier day, left out"


@dataclass(frozen=True, slots=True)
class Case:
    """One patient's state on the day: place, ventilation, COVID-19 and death."""

    patient: Patient
    area: Area
    is_ventilated: bool
    has_covid: bool
    has_hospital_onset: bool
    first_onset: float | None
    """When the patient's first hospital onset became known, in this stay or an earlier one."""
    died: bool


@dataclass(slots=True)
class _Stay:
    """A series of encounters with no whole night between them, such as both sides of a transfer."""

    span: Span
    encounters: dict[str, Encounter]


@dataclass(slots=True)
class _Chart:
    """One patient's encounters, evidence of COVID-19 and ventilations."""

    encounters: list[tuple[Span, str, Encounter]] = field(default_factory=list)
    evidence: dict[str, CovidEvidence] = field(default_factory=dict)
    ventilations: list[Span | None] = field(default_factory=list)


class PatientDays:
    """The patients who were in the hospital on one day, each as a `Case` in `cases`.

    The constructor raises CdcLdError if there is none, or if none is at a known type of location.
    """

    def __init__(self, records: Records, day: date) -> None:
        self.day = day
        self._records, self._clock = records, records.clock
        self._span = self._clock.days(day, day)
        self._recently = self._clock.days(day - TWO_WEEKS, day).first
        self._warnings: Counter[DataWarning] = Counter()
        self._unknown_types: set[str] = set()
        self._providers: set[str] = set()
        cases = (self._case(key, chart) for key, chart in self._charts().items())
        self.cases = [case for case in cases if case]
        # Refuse a wrong day or an incomplete export, whose zeros would look like a real report.
        if not self.cases:
            lack = f"No patient has an Encounter on {day}. Check {option('date')} and the sources."
            raise CdcLdError("\n".join([lack, *self.notes]))
        if all(case.area is Area.UNKNOWN for case in self.cases):
            lack = (
                "No patient is at a Location of a known type, so inpatients cannot be told from "
                "others. Give the Locations too, or list their types in the site's value-sets/."
            )
            raise CdcLdError("\n".join([lack, *self.notes]))

    @property
    def notes(self) -> list[str]:
        """Return the warnings about records that were left out or not understood."""
        notes = [
            f"{each.value}: {self._warnings[each]:,}."
            for each in DataWarning
            if self._warnings[each]
        ]
        if types := sorted(self._unknown_types):
            shown = ", ".join(map(quoted, types[:_MAX_TYPES_SHOWN]))
            notes.append(f"Location types to list in value-sets/ ({len(types):,}): {shown}.")
        if len(self._providers) > 1:
            notes.append(
                f"The encounters name {len(self._providers):,} service providers, and all are "
                "counted. Check that they are one hospital."
            )
        return notes

    def _charts(self) -> dict[str, _Chart]:
        """Return the chart of each patient who has an encounter on the day."""
        records = self._records
        charts: defaultdict[str, _Chart] = defaultdict(_Chart)
        present = set()
        for key, encounter in records.of_type(Encounter):
            if not (span := encounter.span):
                self._warnings[DataWarning.NO_PERIOD] += 1
                continue
            if encounter.lacks_end and span.first <= self._span.last:
                self._warnings[DataWarning.NO_END] += 1
            is_today = span.overlaps(self._span)
            if warning := self._reason_to_exclude(encounter, span):
                self._warnings[warning] += is_today
            elif encounter.subject:
                charts[patient := records.key(encounter.subject)].encounters.append(
                    (span, key, encounter)
                )
                if is_today:
                    present.add(patient)
        for key, evidence in records.of_type(CovidEvidence):
            self._warnings[DataWarning.NO_SUBJECT] += not evidence.subject
            charts[records.key(evidence.subject or "")].evidence[key] = evidence
        for _, ventilation in records.of_type(Ventilation):
            self._warnings[DataWarning.NO_SUBJECT] += not ventilation.subject
            charts[records.key(ventilation.subject or "")].ventilations.append(ventilation.span)
        return {patient: charts[patient] for patient in present}

    def _reason_to_exclude(self, encounter: Encounter, span: Span) -> DataWarning | None:
        if not encounter.subject:
            return DataWarning.NO_SUBJECT
        if encounter.status not in ("in-progress", "finished"):
            return DataWarning.STATUS
        if encounter.is_visit:
            # Some systems class a stay in the emergency department as ambulatory.
            locations = locations_at(encounter, span.last)
            return None if area_of(self._records, locations) is Area.OVERFLOW else DataWarning.VISIT
        return None

    def _case(self, key: str, chart: _Chart) -> Case | None:
        """Return a patient's case, or None if the patient died before the day."""
        patient = self._records.get(key, Patient) or Patient()
        begun = sorted(each for each in chart.encounters if each[0].first <= self._span.last)
        death = self._death(patient, begun)
        if death is not None and death < self._span.first:
            self._warnings[DataWarning.DEAD] += 1
            return None
        self._warnings[DataWarning.NO_PATIENT] += not self._records.has(key)
        self._warnings[DataWarning.UNDATED] += chart.ventilations.count(None)
        *earlier, stay = self._stays(begun)
        signs = self._signs(stay, chart, self._warnings)
        onset = self._onset(stay, signs)
        former = (self._onset(each, self._signs(each, chart, Counter())) for each in earlier)
        has_covid = any(is_current for _, _, is_current in signs)

        today = [each for each in begun if each[0].overlaps(self._span)]
        span, _, latest = max(today, key=lambda e: (min(e[0].last, self._span.last), e[0], e[1]))
        if has_covid and death is None:
            may_be_dead = patient.is_dead and not latest.left_alive
            is_marked = any(encounter.ended_in_death for _, _, encounter in today)
            self._warnings[DataWarning.UNDATED_DEATH] += may_be_dead or is_marked
        for _, _, encounter in today:
            self._warnings[DataWarning.NO_REASON] += sum(
                not self._records.has(r) for r in encounter.reasons
            )
            if encounter.provider:
                self._providers.add(encounter.provider)
        return Case(
            patient=patient,
            area=self._area(latest, min(span.last, self._span.last)),
            is_ventilated=any(each and each.overlaps(self._span) for each in chart.ventilations),
            has_covid=has_covid,
            has_hospital_onset=onset is not None,
            first_onset=None if onset is None else min([onset, *filter(None, former)]),
            died=death is not None and self._span.contains(death),
        )

    def _death(self, patient: Patient, begun: list[tuple[Span, str, Encounter]]) -> float | None:
        """Return when the patient died, or None if no time of death is known.

        A death elsewhere gives NEVER, unless it was before the day.
        """
        ends = [s.last for s, _, e in begun if e.ended_in_death and not e.lacks_end]
        if died := patient.died:
            # A date alone does not say whether the death came before the discharge, so the
            # discharge disposition decides.
            is_here = any(
                e.ended_in_death or (span.overlaps(died) and not e.left_alive)
                for span, _, e in begun
            )
            if is_here or died.last < self._span.first:
                return min([died.first, *ends])
            return NEVER
        return min((end for end in ends if end != NEVER), default=None)

    def _stays(self, encounters: list[tuple[Span, str, Encounter]]) -> list[_Stay]:
        stays: list[_Stay] = []
        day_of = self._clock.day_of
        for span, key, encounter in encounters:
            left = stays[-1].span.last if stays else None
            if left is not None and (span.first <= left or day_of(span.first) == day_of(left)):
                stays[-1].span = Span(stays[-1].span.first, max(left, span.last))
                stays[-1].encounters[key] = encounter
            else:
                stays.append(_Stay(span, {key: encounter}))
        return stays

    def _signs(
        self, stay: _Stay, chart: _Chart, warnings: Counter[DataWarning]
    ) -> list[tuple[float, float, bool]]:
        """Return the signs of COVID-19 from two weeks before a stay until it or the day ends.

        Each sign is a tuple: when it began, when it became known, and whether it makes the patient
        a COVID-19 patient on the day.
        """
        records, admitted = self._records, stay.span.first
        starts = {key: e.span.first for key, e in stay.encounters.items() if e.span}
        signs = [
            (starts[key], starts[key], True) for key, e in stay.encounters.items() if e.is_for_covid
        ]
        cited = {
            records.key(reason): starts[key]
            for key, encounter in reversed(stay.encounters.items())
            for reason in encounter.reasons
        }
        before = self._clock.day_of(admitted) - TWO_WEEKS
        earliest = self._clock.days(before, before).first
        end = min(stay.span.last, self._span.last)
        for key, evidence in chart.evidence.items():
            linked = cited.get(key, starts.get(records.key(evidence.encounter or "")))
            began = linked if evidence.began is None else evidence.began
            if began is None:
                warnings[DataWarning.UNDATED] += 1
                continue
            known = evidence.known or began
            if stay.span.last <= self._span.last:
                known = min(known, end)  # No later day's report will see this stay.
            if began > end or known > end or (known < earliest and linked is None):
                continue
            if evidence.is_clear:
                is_current = linked is not None or known >= min(admitted, self._recently)
                signs.append((began, known, is_current))
            else:
                warnings[DataWarning.UNCLEAR] += 1
        return signs

    def _onset(self, stay: _Stay, signs: list[tuple[float, float, bool]]) -> float | None:
        """Return when the stay's hospital onset became known, or None if it has none."""
        if not signs:
            return None
        began, known, _ = map(min, zip(*signs, strict=True))
        is_late = self._clock.day_of(began) - self._clock.day_of(stay.span.first) >= TWO_WEEKS
        return known if is_late else None

    def _area(self, encounter: Encounter, instant: float) -> Area:
        records = self._records
        locations = locations_at(encounter, instant)
        around = {each for own in locations for each in with_parents(records, own)}
        self._warnings[DataWarning.NO_LOCATION] += sum(not records.has(each) for each in around)
        if (area := area_of(records, locations)) is Area.UNKNOWN:
            self._warnings[DataWarning.UNKNOWN_PLACE] += 1
            self._unknown_types |= {"|".join(c) for each in around for c in types_of(records, each)}
        return area
