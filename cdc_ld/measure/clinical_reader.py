"""Reduces a diagnosis, a test or a procedure to evidence of COVID-19 or of ventilation."""

from dataclasses import replace

from cdc_ld.measure.clock import NEVER, Span
from cdc_ld.measure.data_warnings import DataWarning
from cdc_ld.measure.element_reader import ElementReader
from cdc_ld.measure.elements import Json, as_list, codes_of, first, is_in
from cdc_ld.measure.facts import CovidEvidence, Ventilation
from cdc_ld.measure.lab_results import concepts_of, result_of

_RESULTED = ("registered", "preliminary", "final", "amended", "corrected")
_IN_ERROR = "entered-in-error"
VOID = ("cancelled", _IN_ERROR)
"""The statuses of an Observation or a DiagnosticReport that has no result."""
_NOT_MEASURED = {"not-applicable", "not-performed"}


class ClinicalReader(ElementReader):
    """Reads a Condition, an Observation, a DiagnosticReport or a Procedure."""

    def _condition(self) -> CovidEvidence | Ventilation | None:
        get = self.resource.get
        if _codes(self.resource, "verificationStatus") & {"refuted", _IN_ERROR}:
            return None
        code, status = as_list(get("code")), _codes(self.resource, "clinicalStatus")
        abatement = self._when("abatement", True)
        abated = abatement.last if abatement else None
        is_listed = is_in(self.value_sets.diagnoses, code)
        if is_listed or self.topics.covid_diagnosis.is_suggested_by(code):
            doubt = None if is_listed else DataWarning.NEAR_COVID
            is_resolved = bool(status & {"resolved", "inactive", "remission"}) or any(
                name.startswith("abatement") for name in self.resource
            )
            evidence = self._evidence("onset", "recordedDate", doubt)
            return replace(evidence, abated=abated, is_resolved=is_resolved)
        if not self.topics.ventilation.is_suggested_by(code):
            return None
        span = self._when("onset") or self._time("recordedDate")
        end = abated or (NEVER if "active" in status else None)
        if span and end:
            span = Span(span.first, end)
        return replace(self._ventilation(span, DataWarning.NEAR_VENTILATION), lacks_end=not end)

    def _observation(self) -> CovidEvidence | Ventilation | None:
        get = self.resource.get
        if get("status") in VOID:
            return None
        unsure = None if get("status") in _RESULTED else DataWarning.UNKNOWN_STATUS
        parts = [self.resource, *as_list(get("component"))]
        parts = [p for p in parts if not _codes(p, "dataAbsentReason") & _NOT_MEASURED]
        listed = [p for p in parts if is_in(self.value_sets.ventilator_observations, p.get("code"))]
        if listed:
            is_absent = all(part.get("dataAbsentReason") for part in listed)
            return self._reading(DataWarning.NO_READING if is_absent else unsure)
        result = result_of(self.resource, self.value_sets, self.topics.covid)
        if result is True or isinstance(result, DataWarning):
            return self._evidence("effective", "issued", unsure if result is True else result)
        if any(self.topics.ventilation.is_suggested_by(concepts_of(part)) for part in parts):
            return self._reading(DataWarning.NEAR_VENTILATION)
        return None

    def _reading(self, doubt: DataWarning | None) -> Ventilation:
        span = self._when("effective", True) or self._time("issued")
        return replace(self._ventilation(span, doubt), is_reading=True)

    def _diagnosticreport(self) -> CovidEvidence | None:
        """Return a report that may show COVID-19. It is a doubt: SANER counts only Observations."""
        get = self.resource.get
        conclusions = as_list(get("conclusionCode"))
        if get("status") in VOID or (get("result") and not conclusions):
            return None
        as_test = {"code": get("code"), "valueCodeableConcept": conclusions}
        if not result_of(as_test, self.value_sets, self.topics.covid):
            return None
        return self._evidence("effective", "issued", DataWarning.REPORT_ONLY)

    def _procedure(self) -> Ventilation | None:
        get = self.resource.get
        if (status := get("status")) in ("preparation", "not-done", _IN_ERROR):
            return None
        is_done, code = status in ("completed", "stopped"), as_list(get("code"))
        doubt: DataWarning | None
        if is_in(self.value_sets.ventilator_procedures, code):
            doubt = None if is_done or status == "in-progress" else DataWarning.UNKNOWN_STATUS
        elif self.topics.extubation.is_suggested_by(code):
            is_sure = status == "completed" and is_in(self.value_sets.extubation_procedures, code)
            doubt = None if is_sure else DataWarning.MAY_BE_EXTUBATED
            return replace(self._ventilation(self._when("performed"), doubt), is_extubation=True)
        elif self.topics.ventilation.is_suggested_by(code + as_list(get("category"))):
            doubt = DataWarning.NEAR_VENTILATION
        else:
            return None
        span, end = self._when("performed"), first(get("performedPeriod")).get("end")
        if span and not span.first <= span.last:
            span = None
        if span and not (end or is_done):
            span = Span(span.first, NEVER)
        # As with an encounter, one that is in progress lasts through the date of its end.
        has_end = bool(end) and (is_done or "T" in end)
        ventilation = self._ventilation(span, doubt)
        return replace(ventilation, has_end=has_end, lacks_end=is_done and not end)

    def _ventilation(self, span: Span | None, doubt: DataWarning | None) -> Ventilation:
        return Ventilation(self._subject(), self._own_encounter(), span, doubt=doubt)

    def _evidence(self, when: str, recorded: str, doubt: DataWarning | None) -> CovidEvidence:
        """Return the resource as evidence, dated by the elements with these two names."""
        onset = self._when(when)
        times = [each.first for each in (onset, self._time(recorded)) if each]
        began, known = min(times, default=None), max(times, default=None)
        encounter = self._own_encounter()
        return CovidEvidence(self._subject(), encounter, began, known, doubt, onset is not None)

    def _time(self, name: str) -> Span | None:
        text = self.resource.get(name)
        return self.clock.span(text) if text else None

    def _own_encounter(self) -> str | None:
        return self._reference(self.resource.get("encounter"), "Encounter")


def _codes(holder: Json, name: str) -> set[str]:
    return {code for _, code in codes_of(holder.get(name))}
