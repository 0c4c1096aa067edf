"""Reports to write, and checks of the written FHIR that are independent of cdc-ld's code."""

import json
import re
from datetime import datetime, timedelta

from fhirclient.models.fhirelementfactory import FHIRElementFactory

from cdc_ld.formats.fhir.writer import bundle, measure_report
from cdc_ld.kinds.measure.report import Group, MeasureReport, Population, Stratifier, Stratum
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import parse_identifier

SANER = "http://hl7.org/fhir/uv/saner"
CDC = f"{SANER}/Measure/CDCPatientImpactAndHospitalCapacity"
COMPUTABLE = f"{SANER}/Measure/ComputableCDCPatientImpactAndHospitalCapacity"
ABSENT = "http://hl7.org/fhir/StructureDefinition/data-absent-reason"
ISSUED = datetime.fromisoformat("2020-10-01T08:00:00+00:00")


def valid(resource):
    """Return the resource, after checking that SMART's R4 models read and write it unchanged."""
    model = FHIRElementFactory.instantiate(resource["resourceType"], resource)
    assert model.resource_type == resource["resourceType"]
    assert model.as_json() == _without_primitive_extensions(resource)
    assert re.fullmatch(r"[A-Za-z0-9.-]{1,64}", resource.get("id", "none"))
    return resource


def _without_primitive_extensions(element):
    """Return an element without keys like `_count`, which the models accept but do not keep."""
    assert element not in (None, "", [], {})
    if isinstance(element, list):
        return list(map(_without_primitive_extensions, element))
    if isinstance(element, dict):
        return {k: _without_primitive_extensions(v) for k, v in element.items() if k[0] != "_"}
    return element


def counts(holder):
    """Return the counts of a group, a stratum or a report, by code. An absent count is None."""
    if "group" in holder:
        return {code: n for group in holder["group"] for code, n in counts(group).items()}
    return {p["code"]["coding"][0]["code"]: p.get("count") for p in holder["population"]}


def group_of(resource, code):
    return next(g for g in resource["group"] if g["code"]["coding"][0]["code"] == code)


def strata(group, stratifier):
    """Return each stratum's counts, or the reason why they are absent."""
    [found] = [by for by in group["stratifier"] if by["code"][0]["text"] == stratifier]
    if "extension" in found:
        assert '"count"' not in json.dumps(found)
        return {e["url"]: e["valueCode"] for e in found["extension"]}[ABSENT]
    return {s["component"][0]["value"]["text"]: counts(s) for s in found["stratum"]}


def _populations(**values):
    return tuple(Population(code, count) for code, count in values.items())


def _by(code, name, values):
    own = (Stratum(value, _populations(**{name: count})) for value, count in values.items())
    return Stratifier(code, tuple(own))


def computed(day, *, occupied=60, died=None, cumulative=100, places=None, days=1):
    """Return a report of the computable measure, in New York's summer. `died` is by gender."""
    start = datetime.fromisoformat(f"{day}T00:00:00-04:00")
    died = {"female": 20, "male": 30} if died is None else died
    places = places or {"InpVentilated": 5, "InpNotVentilated": 50}
    patients = sum(places.values())
    groups = (
        Group(
            "Encounters",
            _populations(numC19Pats=patients),
            (_by("By Location and Ventilator Status", "numC19Pats", places),),
        ),
        Group(
            "CovidDeaths",
            _populations(numC19Pats=patients, numC19Died=sum(died.values()), cumC19Died=cumulative),
            (_by("By Gender", "numC19Died", died),),
        ),
        Group("Ventilators", _populations(numVent=None, numVentUse=5, numVentAvail=None)),
        Group(
            "Beds",
            _populations(numTotBeds=200, numTotBedsOcc=occupied, numTotBedsAvail=200 - occupied),
            (
                _by(
                    "By Type of Location",
                    "numTotBeds",
                    {"Inpatient ICU": 20, "Inpatient Non-ICU": 180},
                ),
            ),
        ),
    )
    return MeasureReport(start, start + timedelta(days=days), groups)


def hospital(id="12345", **details):
    return Hospital((parse_identifier(id),), **details)


def write_bundle(path, reports):
    """Write pairs of a hospital's id and a report as a Bundle, and return the path."""
    resources = [measure_report(hospital(id), report, ISSUED) for id, report in reports]
    path.write_text(json.dumps(bundle(resources)))
    return path
