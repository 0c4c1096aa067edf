"""Reduces a FHIR resource to its fact."""

from dataclasses import dataclass
from typing import Any

from cdc_ld.kinds.measure.codes import (
    DISPOSITION_SYSTEM,
    ETHNICITIES,
    GENDERS,
    MIXED,
    RACES,
    UNKNOWN,
    UNKNOWN_GENDER,
)
from cdc_ld.measure.clock import NEVER, Clock, Span, date_range
from cdc_ld.measure.code_systems import NUBC_DISPOSITIONS
from cdc_ld.measure.data_warnings import DataWarning
from cdc_ld.measure.elements import (
    Json,
    as_list,
    by_identifier,
    codes_of,
    first,
    is_in,
    relative_reference,
)
from cdc_ld.measure.facts import (
    BED,
    ROOM,
    CovidEvidence,
    Encounter,
    Fact,
    Location,
    Patient,
    Placement,
    Setting,
    Ventilation,
)
from cdc_ld.measure.lab_results import concepts_of, result_of
from cdc_ld.measure.near_misses import Topics
from cdc_ld.measure.value_sets import ValueSets

_US_CORE = "http://hl7.org/fhir/us/core/StructureDefinition/us-core-"
_RESULTED = ("registered", "preliminary", "final", "amended", "corrected")
_IN_ERROR = "entered-in-error"
_NO_DISCHARGE = ("OTH", "09", "30")
"""The dispositions that do not say that a patient left: other, admitted here, still a patient."""
_SETTINGS = {
    **dict.fromkeys(("IMP", "ACUTE", "NONAC", "INPATIENT", "I"), Setting.ADMISSION),
    **dict.fromkeys(("EMER", "EMERGENCY", "E"), Setting.EMERGENCY),
    **dict.fromkeys(("AMB", "VR", "HH", "FLD", "PRENC"), Setting.VISIT),
}
_FORMS = {BED: BED, "BED": BED, ROOM: ROOM, "ROOM": ROOM}


def _form(physical_type: Any) -> str | None:
    """Return BED or ROOM if a physical type says so in any system or text, or else its code."""
    words = [*(code for _, code in codes_of(physical_type)), first(physical_type).get("text", "")]
    return next(filter(None, (_FORMS.get(word.upper()) for word in words)), words[0] or None)


@dataclass(frozen=True, slots=True)
class ResourceReader:
    """Reads the fact in one resource.

    Invalid FHIR raises a built-in error, such as TypeError. `Records.add` turns it into a message.
    """

    resource: Json
    container: str
    """The key of the outermost resource, against which `#id` references are resolved."""
    value_sets: ValueSets
    topics: Topics
    clock: Clock

    def fact(self) -> Fact | None:
        """Return the resource's fact, or None if the measure has no use for the resource."""
        fact: Fact | None = getattr(self, f"_{self.resource['resourceType'].lower()}")()
        return fact

    def _patient(self) -> Patient:
        get = self.resource.get
        ethnicities, races = (
            self._omb_categories("ethnicity", ETHNICITIES),
            self._omb_categories("race", RACES),
        )
        died = get("deceasedDateTime")
        return Patient(
            born=date_range(get("birthDate", "")[:10]) if get("birthDate") else None,
            gender=get("gender", "") if get("gender") in GENDERS else UNKNOWN_GENDER,
            ethnicity=ethnicities.pop() if len(ethnicities) == 1 else UNKNOWN,
            race=MIXED if len(races) > 1 else races.pop() if races else UNKNOWN,
            died=self.clock.span(died) if died and len(died) >= len("2020-01-01") else None,
            is_dead=bool(died) or get("deceasedBoolean") in (True, "true"),
        )

    def _omb_categories(self, name: str, known: tuple[str, ...]) -> set[str]:
        """Return the known OMB category codes in US Core's race or ethnicity extension."""
        return set(known) & {
            first(part.get("valueCoding")).get("code")
            for extension in as_list(self.resource.get("extension"))
            if extension.get("url") == _US_CORE + name
            for part in as_list(extension.get("extension"))
            if part.get("url") == "ombCategory"
        }

    def _location(self) -> Location:
        get = self.resource.get
        return Location(
            types=tuple(codes_of(get("type"))),
            part_of=self._reference(get("partOf"), "Location"),
            form=_form(get("physicalType")),
            looks_like_icu=self.topics.intensive_care.is_suggested_by(as_list(get("type"))),
        )

    def _encounter(self) -> Encounter | None:
        get = self.resource.get
        if (status := get("status", "unknown")) in ("planned", "cancelled", "entered-in-error"):
            return None
        period = first(get("period"))
        lacks_end = status == "finished" and not period.get("end")
        span = self._period(period, not lacks_end) if period.get("start") else None
        if span and not span.first <= span.last:
            span = None
        places = as_list(get("location"))
        visited = [each for each in places if each.get("status") not in ("planned", "reserved")]
        reasons = as_list(get("reasonReference")) + [
            d.get("condition") for d in as_list(get("diagnosis"))
        ]
        disposition = as_list(first(get("hospitalization")).get("dischargeDisposition"))
        ended_in_death = is_in(self.value_sets.death_dispositions, disposition)
        looks_like_death = self.topics.death.is_suggested_by(disposition)
        is_discharge = any(
            system in (DISPOSITION_SYSTEM, NUBC_DISPOSITIONS) and code not in _NO_DISCHARGE
            for system, code in codes_of(disposition)
        )
        return Encounter(
            subject=self._subject(),
            status=status,
            span=span,
            lacks_end=lacks_end,
            setting=_SETTINGS.get(str(first(get("class")).get("code")).upper(), Setting.OTHER),
            part_of=self._reference(get("partOf"), "Encounter"),
            placements=tuple(map(self._placement, visited)),
            has_planned_place=len(visited) < len(places),
            is_for_covid=is_in(self.value_sets.diagnoses, get("reasonCode")),
            looks_like_covid=self.topics.covid.is_suggested_by(as_list(get("reasonCode"))),
            reasons=tuple(filter(None, (self._reference(each, "Condition") for each in reasons))),
            ended_in_death=ended_in_death,
            looks_like_death=looks_like_death,
            left_alive=is_discharge and not (ended_in_death or looks_like_death),
            provider=self._reference(get("serviceProvider"), "Organization"),
        )

    def _placement(self, entry: Json) -> Placement:
        span = self._period(first(entry.get("period")), True)
        return Placement(
            location=self._reference(entry.get("location"), "Location"),
            span=span,
            is_active=entry.get("status") == "active",
            is_over=entry.get("status") == "completed" and span.last == NEVER,
            is_bed=_form(entry.get("physicalType")) == BED,
        )

    def _condition(self) -> CovidEvidence | None:
        get = self.resource.get
        if {code for _, code in codes_of(get("verificationStatus"))} & {"refuted", _IN_ERROR}:
            return None
        if is_in(self.value_sets.diagnoses, get("code")):
            return self._evidence("onset", "recordedDate")
        if self.topics.covid.is_suggested_by(as_list(get("code"))):
            return self._evidence("onset", "recordedDate", DataWarning.NEAR_COVID)
        return None

    def _observation(self) -> CovidEvidence | Ventilation | None:
        get = self.resource.get
        if get("status") in ("cancelled", _IN_ERROR):
            return None
        unsure = None if get("status") in _RESULTED else DataWarning.UNKNOWN_STATUS
        parts = [self.resource, *as_list(get("component"))]
        if any(is_in(self.value_sets.ventilator_observations, p.get("code")) for p in parts):
            return self._reading(unsure)
        result = result_of(self.resource, self.value_sets, self.topics.covid)
        if result is True or isinstance(result, DataWarning):
            return self._evidence("effective", "issued", unsure if result is True else result)
        if any(self.topics.ventilation.is_suggested_by(concepts_of(part)) for part in parts):
            return self._reading(DataWarning.NEAR_VENTILATION)
        return None

    def _reading(self, doubt: DataWarning | None) -> Ventilation:
        issued = self.resource.get("issued")
        span = self._when("effective", True) or (self.clock.span(issued) if issued else None)
        return Ventilation(self._subject(), span, doubt=doubt)

    def _procedure(self) -> Ventilation | None:
        get = self.resource.get
        if (status := get("status")) in ("preparation", "not-done", _IN_ERROR):
            return None
        is_done = status in ("completed", "stopped")
        doubt: DataWarning | None
        if is_in(self.value_sets.ventilator_procedures, get("code")):
            doubt = None if is_done or status == "in-progress" else DataWarning.UNKNOWN_STATUS
        elif self.topics.ventilation.is_suggested_by(
            as_list(get("code")) + as_list(get("category"))
        ):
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
        return Ventilation(self._subject(), span, has_end, is_done and not end, doubt)

    def _evidence(
        self, when: str, recorded: str, doubt: DataWarning | None = None
    ) -> CovidEvidence:
        """Return the resource as evidence, dated by the elements with these two names."""
        text = self.resource.get(recorded)
        times = [each.first for each in (self._when(when), text and self.clock.span(text)) if each]
        encounter = self._reference(self.resource.get("encounter"), "Encounter")
        began, known = min(times, default=None), max(times, default=None)
        return CovidEvidence(self._subject(), encounter, began, known, doubt)

    def _when(self, name: str, may_be_open: bool = False) -> Span | None:
        """Return the span of a choice element, such as `onset[x]`, or None if it has no time."""
        get = self.resource.get
        if text := get(f"{name}DateTime") or get(f"{name}Instant"):
            return self.clock.span(text)
        period = first(get(f"{name}Period"))
        if period.get("start"):
            return self._period(period, may_be_open)
        return self.clock.span(period["end"]) if period.get("end") else None

    def _period(self, period: Json, may_be_open: bool) -> Span:
        start = self.clock.span(period["start"]) if period.get("start") else Span(-NEVER, NEVER)
        if period.get("end"):
            return Span(start.first, self.clock.span(period["end"]).last)
        return Span(start.first, NEVER) if may_be_open else start

    def _subject(self) -> str | None:
        return self._reference(self.resource.get("subject"), "Patient")

    def _reference(self, value: Any, resource_type: str) -> str | None:
        reference = first(value)
        if text := reference.get("reference"):
            return self.container + text if text.startswith("#") else relative_reference(text)
        identifier = first(reference.get("identifier"))
        return by_identifier(resource_type, identifier) if identifier.get("value") else None
