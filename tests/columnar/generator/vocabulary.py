"""What the query generator knows about the test site: its properties, and some of its values.

Each variable has a *kind*. It is a kind of resource, a kind of literal, or one of these:

- "iri": an IRI that the generator follows no further.
- "mixed": terms of several types. They can be compared for identity, but have no defined order.
- "rough": a value on which engines may differ slightly, so a query may only return it.
"""

from tests.support import BASE

DAILY_LINK = "schema:healthcareReportingData"
CLASSES = {
    "daily": "schema:CDCPMDRecord",
    "weekly": "cap:WeeklySummary",
    "hospital": "schema:Hospital",
    "submission": "cap:Submission",
    "identifier": "schema:PropertyValue",
    "status": "cap:StatusReport",
}
# For each kind of resource: its properties and paths, with the kind of their values.
PROPERTIES = {
    "daily": {
        "schema:cvdNumBeds": "int",
        "schema:cvdNumBedsOcc": "int",
        "schema:cvdNumICUBeds": "int",
        "schema:cvdNumICUBedsOcc": "int",
        "cap:numNICUBeds": "int",
        "schema:cvdCollectionDate": "date",
        "schema:cvdFacilityCounty": "text",
        "schema:cvdFacilityId": "text",
        "schema:datePosted": "instant",
        "cap:observedAt": "instant",
        "cap:suppressed": "iri",
        "cap:qualityFlag": "iri",
        "cap:submission": "submission",
        "cap:sourceFile": "file",
        f"^{DAILY_LINK}": "hospital",
    },
    "weekly": {
        "cap:meanNumBeds": "decimal",
        "cap:meanNumBedsOcc": "decimal",
        "cap:weekStart": "date",
        "cap:suppressed": "iri",
        "cap:submission": "submission",
        "^cap:report": "hospital",
    },
    "hospital": {
        "schema:name": "text",
        "cap:county": "text",
        "schema:address/schema:addressRegion": "text",
        "schema:geo/schema:latitude": "decimal",
        "schema:address": "iri",
        "schema:identifier": "identifier",
        "schema:identifier/schema:value": "text",
        DAILY_LINK: "daily",
        f"{DAILY_LINK}/schema:cvdNumBeds": "int",
        "cap:report": "weekly",
        "cap:report/cap:updatedAt": "instant",
    },
    "submission": {
        "prov:endedAtTime": "instant",
        "prov:used": "file",
        "cap:archive": "iri",
        "cap:added": "int",
        "cap:action": "text",
        "^cap:submission": "daily",
    },
    "file": {"cap:fileName": "text", "schema:sha256": "text", "^prov:used": "submission"},
    "identifier": {
        "schema:propertyID": "text",
        "schema:value": "text",
        "^schema:identifier": "hospital",
    },
    "status": {
        "cap:updatedAt": "instant",
        "cap:statusDay": "date",
        "cap:admissions24Hr": "int",
        "cap:burnCoverage": "boolean",
        "cap:emsTraffic": "iri",
        "cap:bedCapacity/cap:availableCount": "int",
        "cap:submission": "submission",
        "^cap:report": "hospital",
    },
}
# About how many values a subject has, for the properties that have more than two.
FAN_OUT = {DAILY_LINK: 4, f"{DAILY_LINK}/schema:cvdNumBeds": 4, "cap:report": 4}
FAN_OUT |= {"^cap:submission": 15}


def typed(datatype, *texts):
    return [f'"{text}"^^xsd:{datatype}' for text in texts]


def iris(*paths):
    return [f"<{BASE}/{path}>" for path in paths]


ARCHIVES = iris("submissions/2#archive", "submissions/3#archive", "submissions/4#archive")
DAY_SPANS = typed("dayTimeDuration", "P1D", "P3D", "-P1D", "P7D", "PT0S", "PT36H", "PT90M")
MONTH_SPANS = typed("yearMonthDuration", "P1M", "-P3M", "P1Y", "P9M")
# The seconds of an instant depend on its zone, as in the site. So no two instants tie.
INSTANTS = ["2020-05-30T08:15:10-04:00", "2020-06-01T12:00:00Z", "2024-06-02T09:00:00Z"]
CONSTANTS = {
    "int": ["0", "1", "2", "7", "10", "100", "-3", "040"],
    "decimal": ["0.0", "0.5", "0.9", "1.5", "100.0", "-2.25", "40.7"],
    "double": ["0e0", "1e0", "2.5e0", "-0.1e0", "1e2"],
    "float": typed("float", "0", "1.5", "0.1", "-40"),
    "date": typed("date", "2020-05-30", "2020-06-01", "2020-06-02", "2021-01-01"),
    "instant": typed("dateTime", *INSTANTS),
    "duration": DAY_SPANS,
    "text": ['"Kings"', '"NY"', '""', '"2"', "'O\"Brien'", '"é"', '"\'; DROP TABLE daily; --"'],
    "boolean": ["true", "false"],
    "iri": ["schema:cvdNumBedsOcc", "cap:meanNumBeds", *iris("rules/numBedsOcc-exceeds-numBeds")],
    "hospital": iris("hospitals/1", "hospitals/10", "hospitals/ccn-990001", "hospitals/none"),
    "submission": iris("submissions/1", "submissions/2", "submissions/3", "submissions/99"),
}
CONSTANTS["mixed"] = ["10", "7", "40.7", '"2"', '"Kings"', "true", "schema:CDCPMDRecord"]
CONSTANTS["mixed"] += [CONSTANTS["date"][1], CONSTANTS["instant"][0], CONSTANTS["hospital"][0]]

ORDERED_LITERALS = ["int", "decimal", "double", "float", "date", "instant", "duration", "text"]
LITERALS = [*ORDERED_LITERALS, "boolean"]
UNORDERED = {"mixed", "rough"}
