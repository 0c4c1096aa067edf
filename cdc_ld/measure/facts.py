"""Reduces each FHIR resource to a fact: the few values that the measure needs from it.

Facts are about patients, so they are held only in memory.
"""

import re
from dataclasses import dataclass
from datetime import date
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
from cdc_ld.measure.value_sets import Code, ValueSets

Json = dict[str, Any]

_US_CORE = "http://hl7.org/fhir/us/core/StructureDefinition/us-core-"
_RESULTED = ("registered", "preliminary", "final", "amended", "corrected")
_VISITS = ("AMB", "VR", "HH", "FLD", "PRENC")
_ADDRESS = re.compile(r"(?:^|/)([A-Z][A-Za-z]+/[^/]+)(?:/_history/[^/]+)?$")


@dataclass(frozen=True, slots=True)
class Patient:
    """A patient's demographics and death."""

    born: tuple[date, date] | None = None
    """The earliest and latest day that the birth date may mean."""
    gender: str = UNKNOWN_GENDER
    ethnicity: str = UNKNOWN
    race: str = UNKNOWN
    died: Span | None = None
    is_dead: bool = False


@dataclass(frozen=True, slots=True)
class Location:
    """A Location's type codes, and the reference to the Location that it is part of."""

    types: tuple[Code, ...]
    part_of: str | None


@dataclass(frozen=True, slots=True)
class Placement:
    """The time that an encounter's patient spent at one Location."""

    location: str | None
    span: Span
    is_active: bool


@dataclass(frozen=True, slots=True)
class Encounter:
    """A patient's admission or visit: when and where it was, why, and how it ended."""

    subject: str | None
    status: str
    span: Span | None
    lacks_end: bool
    """Whether it is finished but has no end time. Its span then covers only its start."""
    is_visit: bool
    """Whether its class is one that uses no bed, such as outpatient or virtual."""
    placements: tuple[Placement, ...]
    is_for_covid: bool
    reasons: tuple[str, ...]
    """References to its reasons and diagnoses."""
    ended_in_death: bool
    left_alive: bool
    provider: str | None


@dataclass(frozen=True, slots=True)
class CovidEvidence:
    """A diagnosis of COVID-19, or a test for it that is not negative."""

    subject: str | None
    encounter: str | None
    began: float | None
    """When the illness began, or the specimen was taken."""
    known: float | None
    """When it was recorded, or the result came."""
    is_clear: bool = True
    """False for a test whose result is listed as neither positive nor negative."""


@dataclass(frozen=True, slots=True)
class Ventilation:
    """A time at which a patient was on a ventilator, from an Observation or a Procedure."""

    subject: str | None
    span: Span | None


Fact = Patient | Location | Encounter | CovidEvidence | Ventilation


def relative_reference(text: str) -> str:
    """Return a reference or a fullUrl without its server and version, such as `Patient/1`."""
    found = None if "?" in text else _ADDRESS.search(text)
    return found[1] if found else text


def by_identifier(resource_type: str, identifier: Json) -> str:
    """Return the conditional reference to a resource, such as `Patient?identifier=system|1`."""
    token = "|".join(filter(None, (identifier.get("system"), identifier.get("value"))))
    return f"{resource_type}?identifier={token}"


def as_list(value: Any) -> list[Any]:
    """Return an element's values as a list. XML does not tell one value from a list of one."""
    return [] if value is None else value if isinstance(value, list) else [value]


def _one(value: Any) -> Any:
    return (as_list(value) or [{}])[0]


def _codes(concepts: Any) -> list[Code]:
    codings = (coding for concept in as_list(concepts) for coding in as_list(concept.get("coding")))
    return [(str(c.get("system", "")), str(c["code"])) for c in codings if "code" in c]


@dataclass(frozen=True, slots=True)
class ResourceReader:
    """Reads the fact in one resource.

    Invalid FHIR raises a built-in error, such as TypeError. `Records.add` turns it into a message.
    """

    resource: Json
    container: str
    """The key of the outermost resource, against which `#id` references are resolved."""
    value_sets: ValueSets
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
            _one(part.get("valueCoding")).get("code")
            for extension in as_list(self.resource.get("extension"))
            if extension.get("url") == _US_CORE + name
            for part in as_list(extension.get("extension"))
            if part.get("url") == "ombCategory"
        }

    def _location(self) -> Location:
        get = self.resource.get
        return Location(tuple(_codes(get("type"))), self._reference(get("partOf"), "Location"))

    def _encounter(self) -> Encounter | None:
        get = self.resource.get
        if (status := get("status", "unknown")) in ("planned", "cancelled", "entered-in-error"):
            return None
        period = _one(get("period"))
        lacks_end = status == "finished" and not period.get("end")
        span = self._period(period, not lacks_end) if period.get("start") else None
        if span and not span.first <= span.last:
            span = None
        placements = tuple(
            Placement(
                self._reference(each.get("location"), "Location"),
                self._period(_one(each.get("period")), True),
                each.get("status") == "active",
            )
            for each in as_list(get("location"))
            if each.get("status") not in ("planned", "reserved")
        )
        reasons = as_list(get("reasonReference")) + [
            d.get("condition") for d in as_list(get("diagnosis"))
        ]
        disposition = _codes(_one(get("hospitalization")).get("dischargeDisposition"))
        return Encounter(
            subject=self._subject(),
            status=status,
            span=span,
            lacks_end=lacks_end,
            is_visit=_one(get("class")).get("code") in _VISITS,
            placements=placements,
            is_for_covid=not self.value_sets.diagnoses.isdisjoint(_codes(get("reasonCode"))),
            reasons=tuple(filter(None, (self._reference(each, "Condition") for each in reasons))),
            ended_in_death=not self.value_sets.death_dispositions.isdisjoint(disposition),
            left_alive=any(
                s == DISPOSITION_SYSTEM and c not in ("exp", "oth") for s, c in disposition
            ),
            provider=self._reference(get("serviceProvider"), "Organization"),
        )

    def _condition(self) -> CovidEvidence | None:
        get = self.resource.get
        statuses = {code for _, code in _codes(get("verificationStatus"))}
        is_void = statuses & {"refuted", "entered-in-error"}
        if is_void or self.value_sets.diagnoses.isdisjoint(_codes(get("code"))):
            return None
        return self._evidence(self._when("onset"), get("recordedDate"))

    def _observation(self) -> CovidEvidence | Ventilation | None:
        get = self.resource.get
        if get("status") not in _RESULTED:
            return None
        codes = _codes(get("code"))
        if not self.value_sets.ventilator_observations.isdisjoint(codes):
            issued = self.clock.span(get("issued", "")) if get("issued") else None
            return Ventilation(self._subject(), self._when("effective", True) or issued)
        if self.value_sets.lab_tests.isdisjoint(codes):
            return None
        for result in map(_codes, (get("valueCodeableConcept"), get("interpretation"))):
            if not self.value_sets.positive_results.isdisjoint(result):
                return self._evidence(self._when("effective"), get("issued"))
            if not self.value_sets.negative_results.isdisjoint(result):
                return None
        return self._evidence(self._when("effective"), get("issued"), is_clear=False)

    def _procedure(self) -> Ventilation | None:
        get = self.resource.get
        is_done = get("status") in ("in-progress", "completed")
        if not is_done or self.value_sets.ventilator_procedures.isdisjoint(_codes(get("code"))):
            return None
        is_ongoing = get("status") == "in-progress"
        span = self._when("performed", is_ongoing)
        if span and is_ongoing and "performedDateTime" in self.resource:
            span = Span(span.first, NEVER)
        return Ventilation(self._subject(), span)

    def _evidence(
        self, when: Span | None, recorded: str | None, is_clear: bool = True
    ) -> CovidEvidence:
        times = [each.first for each in (when, recorded and self.clock.span(recorded)) if each]
        encounter = self._reference(self.resource.get("encounter"), "Encounter")
        began, known = min(times, default=None), max(times, default=None)
        return CovidEvidence(self._subject(), encounter, began, known, is_clear)

    def _when(self, name: str, may_be_open: bool = False) -> Span | None:
        """Return the span of a choice element, such as `onset[x]`, or None if it has no time."""
        get = self.resource.get
        if text := get(f"{name}DateTime") or get(f"{name}Instant"):
            return self.clock.span(text)
        period = _one(get(f"{name}Period"))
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
        reference = _one(value)
        if text := reference.get("reference"):
            return self.container + text if text.startswith("#") else relative_reference(text)
        identifier = _one(reference.get("identifier"))
        return by_identifier(resource_type, identifier) if identifier.get("value") else None
