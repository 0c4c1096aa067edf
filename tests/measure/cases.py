"""Invented patient records, and a reader of the counts in a written report."""

from itertools import count

from tests.support import rows

DAY = "2020-09-20"
SNOMED, LOINC = "http://snomed.info/sct", "http://loinc.org"
HSLOC = "https://www.cdc.gov/nhsn/cdaportal/terminology/codesystem/hsloc.html"
TERMINOLOGY = "http://terminology.hl7.org/CodeSystem"
ICU, WARD, OTHER = ((v, "numTotBedsOcc") for v in ("Inpatient ICU", "Inpatient Non-ICU", "Other"))
_numbers = count(1)


def concept(system, code):
    return {"coding": [{"system": system, "code": code}]}


COVID = concept(SNOMED, "840539006")


def location(name, code=None, system=HSLOC, **more):
    types = {"type": [concept(system, code)]} if code else {}
    return {"resourceType": "Location", "id": name, **types, **more}


PLACES = [location("icu", "1027-2"), location("ward", "1060-3"), location("ed", "1108-0")]


def patient(name, races=(), ethnicities=(), **more):
    extensions = [
        {
            "url": f"http://hl7.org/fhir/us/core/StructureDefinition/us-core-{kind}",
            "extension": [{"url": "ombCategory", "valueCoding": {"code": code}} for code in codes],
        }
        for kind, codes in (("race", races), ("ethnicity", ethnicities))
    ]
    return {"resourceType": "Patient", "id": name, "extension": extensions, **more}


def _about(kind, name, **more):
    subject = {"reference": f"Patient/{name}"}
    return {"resourceType": kind, "id": f"r{next(_numbers)}", "subject": subject, **more}


def at(place, **period):
    return {"location": {"reference": f"Location/{place}"}, "period": period}


def stay(name, start="2020-09-18", end=None, place="ward", covid=False, disposition=None, **more):
    own = {
        "status": "finished" if end else "in-progress",
        "period": {"start": start, **({"end": end} if end else {})},
        "location": [at(place)],
        "reasonCode": [COVID] if covid else [],
    }
    if disposition:
        code = concept(f"{TERMINOLOGY}/discharge-disposition", disposition)
        own["hospitalization"] = {"dischargeDisposition": code}
    return _about("Encounter", name, **own | more)


def diagnosis(name, onset=None, verdict="confirmed", **more):
    status = concept(f"{TERMINOLOGY}/condition-ver-status", verdict)
    dated = {"onsetDateTime": onset} if onset else {}
    return _about("Condition", name, code=COVID, verificationStatus=status, **dated, **more)


def lab(name, when, result="260373001", **more):
    own = {"status": "final", "code": concept(LOINC, "94531-1"), "effectiveDateTime": when}
    own["valueCodeableConcept"] = concept(SNOMED, result)
    given = {key: value for key, value in (own | more).items() if value is not None}
    return _about("Observation", name, **given)


def ventilator_reading(name, when):
    code = concept(LOINC, "19994-3")
    return _about("Observation", name, status="final", code=code, effectiveDateTime=when)


def ventilation(name, status, **period):
    code = concept(SNOMED, "26763009")
    return _about("Procedure", name, status=status, code=code, performedPeriod=period)


def bed(name, within="icu", form="bd"):
    physical = concept(f"{TERMINOLOGY}/location-physical-type", form)
    return location(name, physicalType=physical, partOf={"reference": f"Location/{within}"})


def of_class(code):
    return {"class": {"code": code}}


def extensions(report):
    """Return the values of a report's extensions, by the last part of their URLs."""
    return {
        each["url"].removeprefix("https://w3id.org/cdc-ld/ns#"): each.get("valueDate")
        or each["valueInteger"]
        for each in report["extension"]
    }


def daily(site):
    """Return the counts of the site's only daily record, by CDC's names without `num`."""
    stored = rows(site, "SELECT ?p ?n { ?r a schema:CDCPMDRecord ; ?p ?n FILTER isNumeric(?n) }")
    return {name.removeprefix("http://schema.org/cvdNum"): n for name, n in stored}


def counts(report):
    """Return a report's counts by population, or by (stratum, population). Add its extensions."""
    found = extensions(report)
    for group in report["group"]:
        strata = [s for by in group.get("stratifier", []) for s in by["stratum"]]
        for holder in (group, *strata):
            for population in holder["population"]:
                key = population["code"]["coding"][0]["code"]
                if holder is not group:
                    (part,) = holder["component"]
                    value = part["value"].get("text")
                    is_shared = value == "Unknown"
                    key = (f"{part['code']['text']}: {value}" if is_shared else value, key)
                found[key] = population.get("count")
    return found
