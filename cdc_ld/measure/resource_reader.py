"""Reduces a FHIR resource to its fact."""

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
from cdc_ld.measure.clinical_reader import ClinicalReader
from cdc_ld.measure.clock import NEVER, date_range
from cdc_ld.measure.code_systems import NUBC_DISPOSITIONS
from cdc_ld.measure.elements import Json, as_list, codes_of, first, is_in
from cdc_ld.measure.facts import BED, ROOM, Encounter, Fact, Location, Patient, Placement, Setting

_US_CORE = "http://hl7.org/fhir/us/core/StructureDefinition/us-core-"
_ON_ARRIVAL = {"AD", "CC"}
"""The uses of a diagnosis that the patient had on arrival: admission, and chief complaint."""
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


class ResourceReader(ClinicalReader):
    """Reads the fact in one resource.

    Invalid FHIR raises a built-in error, such as TypeError. `Records.add` turns it into a message.
    """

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
        links = as_list(get("link"))
        merged = [e.get("other") for e in links if e.get("type") in ("replaces", "replaced-by")]
        return Patient(
            born=date_range(get("birthDate", "")[:10]) if get("birthDate") else None,
            gender=get("gender", "") if get("gender") in GENDERS else UNKNOWN_GENDER,
            ethnicity=ethnicities.pop() if len(ethnicities) == 1 else UNKNOWN,
            race=MIXED if len(races) > 1 else races.pop() if races else UNKNOWN,
            died=self.clock.span(died) if died and len(died) >= len("2020-01-01") else None,
            is_dead=bool(died) or get("deceasedBoolean") in (True, "true"),
            merged=self._references(merged, "Patient"),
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
        names = [{"text": name} for name in (*as_list(get("name")), *as_list(get("alias")))]
        return Location(
            types=tuple(codes_of(get("type"))),
            part_of=self._reference(get("partOf"), "Location"),
            form=_form(get("physicalType")),
            looks_like_icu=self.topics.intensive_care.is_suggested_by(as_list(get("type")) + names),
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
        reasons, diagnoses = as_list(get("reasonReference")), as_list(get("diagnosis"))
        admitting = [
            each.get("condition")
            for each in diagnoses
            if any(code.upper() in _ON_ARRIVAL for _, code in codes_of(each.get("use")))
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
            looks_like_covid=self.topics.covid_diagnosis.is_suggested_by(
                as_list(get("reasonCode"))
            ),
            reasons=self._references(
                reasons + [d.get("condition") for d in diagnoses], "Condition"
            ),
            admitting=self._references(reasons + admitting, "Condition"),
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
