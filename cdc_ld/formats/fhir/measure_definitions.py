"""Writes the two measures that cdc-ld reads as FHIR R4 Measure resources.

They list the groups, populations and stratifiers that reports use, and define them in plain text.
They have no expressions that an engine could evaluate.
"""

from datetime import datetime
from html import escape

from cdc_ld.formats.fhir.writer import Json, report_about
from cdc_ld.kinds.measure import codes
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population
from cdc_ld.model.iris import last_segment

_TITLES = {
    codes.CDC_MEASURE: "Patient Impact and Hospital Capacity",
    codes.COMPUTABLE: "Patient Impact and Hospital Capacity (computable)",
}
_DESCRIPTIONS = {
    codes.CDC_MEASURE: (
        "One hospital's beds, ventilators and patients on one day. It has the 13 counts that CDC "
        "collected for COVID-19, and the further counts of cdc-ld's daily record."
    ),
    codes.COMPUTABLE: (
        "One hospital's COVID-19 patients, hospital-onset cases, deaths, ventilators and beds in "
        "one period, with breakdowns. The counts can be computed from patient records."
    ),
}
# The populations that are not counts of a daily record, which have their own definitions.
_DEFINITIONS = {
    codes.COVID_PATIENTS: "Patients with suspected or confirmed COVID-19, in any place.",
    codes.ONSET_TO_DATE: "Patients with hospital-onset COVID-19, in this period and earlier ones.",
    codes.DEATHS_TO_DATE: "Deaths of patients with COVID-19, in this period and earlier ones.",
    codes.VENTILATORS_FREE: "Ventilators that are not in use.",
    codes.BEDS_OCCUPIED: "Beds of any kind that are occupied.",
    codes.BEDS_FREE: "Beds of any kind that are not occupied.",
}
_LOCATION = {"coding": [{"system": "http://hl7.org/fhir/resource-types", "code": "Location"}]}


def measure_resource(url: str) -> Json:
    """Return the Measure resource of one of `codes.MEASURES`."""
    definitions = codes.MEASURES[url]
    pairs = zip(definitions.values(), _blank_groups(url), strict=True)
    names = dict.fromkeys(name for group in definitions.values() for name in group.roles)
    terms = [f"{codes.label(name)} ({name}): {_definition(name)}" for name in names]
    return {
        "resourceType": "Measure",
        "id": last_segment(url),
        "text": _narrative(_TITLES[url], _DESCRIPTIONS[url], terms),
        "url": url,
        "name": last_segment(url),
        "title": _TITLES[url],
        "status": "active",
        "subjectCodeableConcept": _LOCATION,
        "description": _DESCRIPTIONS[url],
        "usage": "This is cdc-ld's description of the measure. HL7's SANER guide defines it.",
        "definition": terms,
        "group": [_group(definition, written) for definition, written in pairs],
    }


def _blank_groups(url: str) -> list[Json]:
    """Return the groups of a report with no counts, so that the measure has the reports' codes."""
    groups = tuple(
        Group(code, tuple(Population(name, None) for name in definition.roles))
        for code, definition in codes.MEASURES[url].items()
    )
    blank = MeasureReport(datetime.min, datetime.min, groups, url)
    return list(report_about({}, {}, blank, datetime.min, [])["group"])


def _group(definition: codes.GroupDefinition, written: Json) -> Json:
    populations = [
        {"code": each["code"], **_described(_definition(name))}
        for name, each in zip(definition.roles, written["population"], strict=True)
    ]
    stratifiers = [
        {"code": {"text": by}, **_described(f"The strata are {_strata(by)}.")}
        for by in definition.stratifiers
    ]
    group = {"code": written["code"], "population": populations}
    return group | ({"stratifier": stratifiers} if stratifiers else {})


def _described(text: str) -> Json:
    return {"description": text, "criteria": {"language": "text/plain", "expression": text}}


def _definition(name: str) -> str:
    return codes.cdc_definition(name) or _DEFINITIONS.get(name, codes.label(name))


def _strata(stratifier: str) -> str:
    return "; ".join(
        f"{code} ({codes.LABELS[code]})" if code in codes.LABELS else code
        for code in codes.STRATA[stratifier]
    )


def _narrative(title: str, description: str, terms: list[str]) -> Json:
    items = "".join(f"<li>{escape(term)}</li>" for term in terms)
    body = f"<h2>{escape(title)}</h2><p>{escape(description)}</p><ul>{items}</ul>"
    return {"status": "generated", "div": f'<div xmlns="http://www.w3.org/1999/xhtml">{body}</div>'}
