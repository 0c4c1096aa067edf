"""Finds who was in the hospital on one day, and classifies each patient for the measure."""

from collections import Counter, defaultdict
from dataclasses import dataclass, field
from datetime import date

from cdc_ld.measure.clock import DAY, NEVER, Span
from cdc_ld.measure.data_warnings import DataWarning, Warnings, warning_texts
from cdc_ld.measure.end_of_day import MAX_VISIT, EndOfDay, Presence, occupied_beds
from cdc_ld.measure.facts import CovidEvidence, Encounter, Patient, Setting, Ventilation
from cdc_ld.measure.owners import Owners
from cdc_ld.measure.places import Area, Place, Places
from cdc_ld.measure.records import Records
from cdc_ld.measure.signs import Signs
from cdc_ld.measure.stays import Dated, stays_of
from cdc_ld.measure.ventilators import ventilator_use
from cdc_ld.model.advice import option
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.problems import quoted

_MAX_TYPES_SHOWN = 10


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
    presence: Presence | None
    """The patient's state at the end of the day, or None if the patient had left."""


@dataclass(slots=True)
class _Chart:
    """One patient's encounters, evidence of COVID-19 and ventilations."""

    encounters: list[Dated] = field(default_factory=list)
    evidence: dict[str, CovidEvidence] = field(default_factory=dict)
    ventilations: list[Ventilation] = field(default_factory=list)


class PatientDays:
    """The patients who were in the hospital on one day, each as a `Case` in `cases`.

    `beds` has the number of occupied beds in each area at the end of the day. The constructor
    raises CdcLdError if there is no patient, or if none is at a known type of location.
    """

    def __init__(self, records: Records, day: date) -> None:
        self.day = day
        self.warnings: Warnings = records.warnings.copy()
        self._records = records
        self._span = records.clock.days(day, day)
        self._places = Places(records)
        self._signs = Signs(records, day)
        self._end_of_day = EndOfDay(records, self._places, self._span, self.warnings)
        self._unknown_types: set[str] = set()
        self._providers: set[str] = set()
        cases = {key: case for key, c in self._charts().items() if (case := self._case(key, c))}
        self.cases = list(cases.values())
        present = {key: case.presence for key, case in cases.items() if case.presence}
        self.beds = occupied_beds(present, self.warnings)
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
        notes = warning_texts(self.warnings)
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
                self.warnings[DataWarning.NO_PERIOD] += not self._takes_no_bed(encounter, NEVER)
                continue
            if encounter.lacks_end:
                self.warnings[DataWarning.NO_END] += self._may_last(encounter, span)
            if encounter.status == "in-progress" and span.last < self._span.first:
                self.warnings[DataWarning.ENDED_EARLIER] += encounter.setting is not Setting.VISIT
            is_today = span.overlaps(self._span)
            if warning := self._reason_to_exclude(encounter, span):
                self.warnings[warning] += is_today
            elif encounter.subject:
                charts[patient := records.key(encounter.subject)].encounters.append(
                    Dated(span, key, encounter)
                )
                if is_today:
                    present.add(patient)
        owners = Owners(records, present, self.warnings)
        for key, evidence in records.of_type(CovidEvidence):
            if owner := owners.of(key, evidence):
                charts[owner].evidence[key] = evidence
        for key, ventilation in records.of_type(Ventilation):
            if owner := owners.of(key, ventilation):
                charts[owner].ventilations.append(ventilation)
        return {patient: charts[patient] for patient in present}

    def _reason_to_exclude(self, encounter: Encounter, span: Span) -> DataWarning | None:
        if not encounter.subject:
            return DataWarning.NO_SUBJECT
        if encounter.status not in ("in-progress", "finished"):
            return DataWarning.STATUS
        return DataWarning.VISIT if self._takes_no_bed(encounter, span.last) else None

    def _takes_no_bed(self, encounter: Encounter, end: float) -> bool:
        # Some systems class a stay in the emergency department as ambulatory.
        return encounter.setting is Setting.VISIT and all(
            self._places.at(encounter, instant).area is not Area.OVERFLOW
            for instant in (end, min(end, self._span.last))
        )

    def _may_last(self, encounter: Encounter, span: Span) -> bool:
        """Return whether an encounter with no end could have held a bed on the day."""
        is_visit = encounter.setting in (Setting.VISIT, Setting.EMERGENCY)
        since = self._span.first - MAX_VISIT if is_visit else -NEVER
        return since <= span.first <= self._span.last and not self._takes_no_bed(encounter, NEVER)

    def _case(self, key: str, chart: _Chart) -> Case | None:
        """Return a patient's case, or None if the patient was gone before the day."""
        records, warnings = self._records, self.warnings
        patient = records.get(key, Patient) or Patient()
        begun = sorted(each for each in chart.encounters if each.span.first <= self._span.last)
        death = self._death(patient, begun)
        if death is not None and death < self._span.first:
            warnings[DataWarning.DEAD] += 1
            return None
        begun = self._end_of_day.closed(begun)
        if not (today := [each for each in begun if each.span.overlaps(self._span)]):
            return None
        warnings[DataWarning.NO_PATIENT] += not records.has(key)
        *earlier, stay = stays_of(begun, records.clock)
        died = death is not None and self._span.contains(death)
        has_covid, onset = self._signs.of(stay, chart.evidence, warnings, died)
        former = (self._signs.of(each, chart.evidence, Counter())[1] for each in earlier)
        latest, place = self._end_of_day.last_place(today)
        is_alive = death is None or death >= self._span.last
        is_present = is_alive and self._end_of_day.is_there(latest, place)
        is_ventilated, is_on_ventilator = ventilator_use(
            chart.ventilations, stay.span, self._span, is_present, warnings
        )
        presence = None
        if is_present:
            awaits_bed = has_covid and self._end_of_day.awaits_bed(latest, place, chart.encounters)
            mother = self._end_of_day.mother_of(key, patient, today)
            presence = Presence(place, is_on_ventilator, awaits_bed, mother)
        self._check_place(place)
        self._check_encounters(today)
        if has_covid and death is None:
            self._check_death(patient, latest, today)
        elif has_covid and death == NEVER and patient.died and not is_present:
            is_soon = patient.died.first - latest.span.last <= DAY
            warnings[DataWarning.DEATH_AFTER_END] += is_soon and not latest.encounter.left_alive
        return Case(
            patient=patient,
            area=place.area,
            is_ventilated=is_ventilated,
            has_covid=has_covid,
            has_hospital_onset=onset is not None,
            first_onset=None if onset is None else min([onset, *filter(None, former)]),
            died=died,
            presence=presence,
        )

    def _death(self, patient: Patient, begun: list[Dated]) -> float | None:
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

    def _check_death(self, patient: Patient, latest: Dated, today: list[Dated]) -> None:
        """Warn if a COVID-19 patient with no time of death may have died."""
        may_be_dead = patient.is_dead and not latest.encounter.left_alive
        if may_be_dead or any(each.encounter.ended_in_death for each in today):
            self.warnings[DataWarning.UNDATED_DEATH] += 1
        elif any(each.encounter.looks_like_death for each in today):
            self.warnings[DataWarning.NEAR_DEATH] += 1

    def _check_encounters(self, today: list[Dated]) -> None:
        has = self._records.has
        for _, _, encounter in today:
            self.warnings[DataWarning.NO_REASON] += sum(not has(r) for r in encounter.reasons)
            if encounter.provider:
                self._providers.add(encounter.provider)

    def _check_place(self, place: Place) -> None:
        has = self._records.has
        self.warnings[DataWarning.NO_LOCATION] += sum(not has(each) for each in place.locations)
        self.warnings.update(place.doubts)
        if place.area is Area.UNKNOWN:
            self.warnings[DataWarning.UNKNOWN_PLACE] += 1
            types = (code for each in place.locations for code in self._places.types_of(each))
            self._unknown_types.update(map("|".join, types))
