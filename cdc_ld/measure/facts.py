"""The little that the measure needs of each FHIR resource. It is held in memory only."""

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
    born: tuple[date, date] | None = None
    gender: str = UNKNOWN_GENDER
    ethnicity: str = UNKNOWN
    race: str = UNKNOWN
    died: Span | None = None
    is_dead: bool = False


@dataclass(frozen=True, slots=True)
class Location:
    types: tuple[Code, ...]
    part_of: str | None


@dataclass(frozen=True, slots=True)
class Placement:
    location: str | None
    span: Span
    is_active: bool


@dataclass(frozen=True, slots=True)
class Encounter:
    subject: str | None
    status: str
    span: Span | None
    lacks_end: bool
    """It is finished and does not say when, so its span is only that of its start."""
    is_visit: bool
    """By its class, it takes no bed."""
    placements: tuple[Placement, ...]
    is_for_covid: bool
    reasons: tuple[str, ...]
    ended_in_death: bool
    left_alive: bool
    provider: str | None


@dataclass(frozen=True, slots=True)
class Finding:
    """A diagnosis of COVID-19, or a test for it that is not negative."""

    subject: str | None
    encounter: str | None
    began: float | None
    """When the illness began, or the specimen was taken."""
    known: float | None
    """When it was recorded, or the result came."""
    is_clear: bool = True
    """False for a test whose result is in neither list."""


@dataclass(frozen=True, slots=True)
class Ventilation:
    subject: str | None
    span: Span | None


Fact = Patient | Location | Encounter | Finding | Ventilation


def address(text: str) -> str:
    """A reference or a fullUrl, without its server and version."""
    found = None if "?" in text else _ADDRESS.search(text)
    return found[1] if found else text


def by_identifier(resource_type: str, identifier: Json) -> str:
    """As a conditional reference spells it."""
    token = "|".join(filter(None, (identifier.get("system"), identifier.get("value"))))
    return f"{resource_type}?identifier={token}"


def many(value: Any) -> list[Any]:
    """XML does not tell one element from a list of one."""
    return [] if value is None else value if isinstance(value, list) else [value]


def _one(value: Any) -> Any:
    return (many(value) or [{}])[0]


def _codes(concepts: Any) -> list[Code]:
    codings = (coding for concept in many(concepts) for coding in many(concept.get("coding")))
    return [(str(c.get("system", "")), str(c["code"])) for c in codings if "code" in c]


@dataclass(frozen=True, slots=True)
class Reading:
    """Reads one resource. One that is not FHIR raises whichever error Python finds for it."""

    resource: Json
    container: str
    """The address under which its `#id` references are found."""
    lists: ValueSets
    clock: Clock

    def fact(self) -> Fact | None:
        """None for a resource that says nothing to the measure."""
        fact: Fact | None = getattr(self, f"_{self.resource['resourceType'].lower()}")()
        return fact

    def _patient(self) -> Patient:
        get = self.resource.get
        ethnicities, races = self._omb("ethnicity", ETHNICITIES), self._omb("race", RACES)
        died = get("deceasedDateTime")
        return Patient(
            born=date_range(get("birthDate", "")[:10]) if get("birthDate") else None,
            gender=get("gender", "") if get("gender") in GENDERS else UNKNOWN_GENDER,
            ethnicity=ethnicities.pop() if len(ethnicities) == 1 else UNKNOWN,
            race=MIXED if len(races) > 1 else races.pop() if races else UNKNOWN,
            died=self.clock.span(died) if died and len(died) >= len("2020-01-01") else None,
            is_dead=bool(died) or get("deceasedBoolean") in (True, "true"),
        )

    def _omb(self, name: str, known: tuple[str, ...]) -> set[str]:
        return set(known) & {
            _one(part.get("valueCoding")).get("code")
            for extension in many(self.resource.get("extension"))
            if extension.get("url") == _US_CORE + name
            for part in many(extension.get("extension"))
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
            for each in many(get("location"))
            if each.get("status") not in ("planned", "reserved")
        )
        reasons = many(get("reasonReference")) + [
            d.get("condition") for d in many(get("diagnosis"))
        ]
        disposition = _codes(_one(get("hospitalization")).get("dischargeDisposition"))
        return Encounter(
            subject=self._subject(),
            status=status,
            span=span,
            lacks_end=lacks_end,
            is_visit=_one(get("class")).get("code") in _VISITS,
            placements=placements,
            is_for_covid=not self.lists.diagnoses.isdisjoint(_codes(get("reasonCode"))),
            reasons=tuple(filter(None, (self._reference(each, "Condition") for each in reasons))),
            ended_in_death=not self.lists.death_dispositions.isdisjoint(disposition),
            left_alive=any(
                s == DISPOSITION_SYSTEM and c not in ("exp", "oth") for s, c in disposition
            ),
            provider=self._reference(get("serviceProvider"), "Organization"),
        )

    def _condition(self) -> Finding | None:
        get = self.resource.get
        verdicts = {code for _, code in _codes(get("verificationStatus"))}
        is_void = verdicts & {"refuted", "entered-in-error"}
        if is_void or self.lists.diagnoses.isdisjoint(_codes(get("code"))):
            return None
        return self._finding(self._when("onset"), get("recordedDate"))

    def _observation(self) -> Finding | Ventilation | None:
        get = self.resource.get
        if get("status") not in _RESULTED:
            return None
        codes = _codes(get("code"))
        if not self.lists.ventilator_observations.isdisjoint(codes):
            issued = self.clock.span(get("issued", "")) if get("issued") else None
            return Ventilation(self._subject(), self._when("effective", True) or issued)
        if self.lists.lab_tests.isdisjoint(codes):
            return None
        for result in map(_codes, (get("valueCodeableConcept"), get("interpretation"))):
            if not self.lists.positive_results.isdisjoint(result):
                return self._finding(self._when("effective"), get("issued"))
            if not self.lists.negative_results.isdisjoint(result):
                return None
        return self._finding(self._when("effective"), get("issued"), is_clear=False)

    def _procedure(self) -> Ventilation | None:
        get = self.resource.get
        is_done = get("status") in ("in-progress", "completed")
        if not is_done or self.lists.ventilator_procedures.isdisjoint(_codes(get("code"))):
            return None
        goes_on = get("status") == "in-progress"
        span = self._when("performed", goes_on)
        if span and goes_on and "performedDateTime" in self.resource:
            span = Span(span.first, NEVER)
        return Ventilation(self._subject(), span)

    def _finding(self, when: Span | None, recorded: str | None, is_clear: bool = True) -> Finding:
        times = [each.first for each in (when, recorded and self.clock.span(recorded)) if each]
        encounter = self._reference(self.resource.get("encounter"), "Encounter")
        began, known = min(times, default=None), max(times, default=None)
        return Finding(self._subject(), encounter, began, known, is_clear)

    def _when(self, name: str, may_go_on: bool = False) -> Span | None:
        get = self.resource.get
        if text := get(f"{name}DateTime") or get(f"{name}Instant"):
            return self.clock.span(text)
        period = _one(get(f"{name}Period"))
        if period.get("start"):
            return self._period(period, may_go_on)
        return self.clock.span(period["end"]) if period.get("end") else None

    def _period(self, period: Json, may_go_on: bool) -> Span:
        start = self.clock.span(period["start"]) if period.get("start") else Span(-NEVER, NEVER)
        if period.get("end"):
            return Span(start.first, self.clock.span(period["end"]).last)
        return Span(start.first, NEVER) if may_go_on else start

    def _subject(self) -> str | None:
        return self._reference(self.resource.get("subject"), "Patient")

    def _reference(self, value: Any, resource_type: str) -> str | None:
        reference = _one(value)
        if text := reference.get("reference"):
            return self.container + text if text.startswith("#") else address(text)
        identifier = _one(reference.get("identifier"))
        return by_identifier(resource_type, identifier) if identifier.get("value") else None
