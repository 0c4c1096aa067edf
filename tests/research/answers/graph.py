"""Answers about the whole default graph, whose triples are built here from the documented layout.

Each public function except `default_graph` has the name of its query.
"""

from collections import Counter
from hashlib import sha256

from tests.research.data import (
    COLUMNS,
    CORRECTED,
    CORRECTIONS,
    DAILY,
    DIRECTORY,
    WEEKLY,
    WEEKS,
    WITHDRAWAL,
    WITHDRAWN,
    hospital_iri,
)
from tests.research.site import REASON, SUBMITTER
from tests.research.terms import CAP, PROV, SCHEMA, TYPE, Iri, datatype
from tests.support import BASE

COMPARISONS = [
    ("occupied", "beds"),
    ("icu", "beds"),
    ("icu_occupied", "icu"),
    ("covid", "occupied"),
]
"""CDC's rules for these columns: the first count must not exceed the second."""


def class_properties(graph):
    records = {s for s, p, o in graph if (p, o) == (TYPE, SCHEMA + "CDCPMDRecord")}
    return sorted({(p, datatype(o)) for s, p, o in graph if s in records})


def classes(graph):
    counts = Counter(o for _, p, o in graph if p == TYPE)
    return sorted(counts.items(), key=lambda row: (-row[1], row[0]))


def count_triples(graph):
    return [(len(graph),)]


def page_triples(graph):
    return sorted(graph)[1000:2000]


def default_graph(data, submissions):
    """Every current triple."""
    return [
        *(triple for hospital in data.hospitals for triple in _hospital(hospital)),
        *(triple for record in data.records for triple in _record(record, submissions)),
        *(triple for week in WEEKS for triple in _week(week, submissions)),
        *_submissions(data, submissions),
    ]


def _node(subject, namespace, rdf_class=None, **values):
    """The triples of one subject in one namespace. A blank value has no triple."""
    triples = [(subject, TYPE, Iri(namespace + rdf_class))] if rdf_class else []
    for name, value in values.items():
        objects = value if isinstance(value, list) else [value]
        triples += [(subject, Iri(namespace + name), o) for o in objects if o is not None]
    return triples


def _part(hospital, link, fragment, rdf_class, **values):
    part = Iri(f"{hospital.iri}#{fragment}")
    if any(value is not None for value in values.values()):
        yield hospital.iri, Iri(SCHEMA + link), part
        yield from _node(part, SCHEMA, rdf_class, **values)


def _hospital(h):
    scheme, value = h.id.split("-")
    address = {
        "streetAddress": h.street,
        "addressLocality": h.city,
        "addressRegion": h.state,
        "postalCode": h.zip,
    }
    yield from _node(h.iri, SCHEMA, "Hospital", name=h.name, telephone=h.telephone)
    yield from _node(h.iri, CAP, county=h.county)
    yield from _part(h, "identifier", scheme, "PropertyValue", propertyID=scheme, value=value)
    yield from _part(h, "address", "address", "PostalAddress", **address)
    yield from _part(h, "geo", "geo", "GeoCoordinates", latitude=h.latitude, longitude=h.longitude)


def _record(r, submissions):
    yield r.hospital.iri, Iri(SCHEMA + "healthcareReportingData"), r.iri
    yield from _node(
        r.iri,
        SCHEMA,
        "CDCPMDRecord",
        cvdFacilityId=r.id,
        cvdFacilityCounty=r.county,
        cvdCollectionDate=r.day,
        cvdNumBeds=r.beds,
        cvdNumBedsOcc=r.occupied,
        cvdNumICUBeds=r.icu,
        cvdNumICUBedsOcc=r.icu_occupied,
        cvdNumC19HospPats=r.covid,
        datePosted=submissions.posted[r.submission],
    )
    flags = [Iri(f"{BASE}/rules/{rule}") for rule in _broken_rules(r)]
    yield from _node(r.iri, CAP, submission=_submission_iri(r.submission), qualityFlag=flags)


def _broken_rules(record):
    if record.beds is None:
        yield "numBeds-missing"
    for part, whole in COMPARISONS:
        counts = getattr(record, part), getattr(record, whole)
        if None not in counts and counts[0] > counts[1]:
            yield f"{COLUMNS[part]}-exceeds-{COLUMNS[whole]}"


def _week(week, submissions):
    yield hospital_iri(week.id), Iri(CAP + "report"), week.iri
    yield from _node(week.iri, SCHEMA, datePosted=submissions.posted[WEEKLY])
    yield from _node(
        week.iri,
        CAP,
        "WeeklySummary",
        weekStart=week.start,
        meanNumBeds=week.beds,
        meanNumBedsOcc=week.occupied,
        submission=_submission_iri(WEEKLY),
    )


def _submission_iri(number, fragment=""):
    return Iri(f"{BASE}/submissions/{number}{fragment}")


def _submissions(data, submissions):
    counts = dict.fromkeys(["added", "replaced", "unchanged", "refused", "withdrawn"], 0)
    imported = counts | {"action": "import", "submittedBy": SUBMITTER, "rules": "as-reported"}
    withdrawn = counts | {"action": "withdraw", "submittedBy": "command line", "reason": REASON}
    everyone = [hospital.iri for hospital in data.hospitals]
    listed = [hospital.iri for hospital in data.hospitals if hospital.street]
    outcomes = {
        DAILY: {"added": len(data.original), "refused": data.refused, "changedHospital": everyone},
        DIRECTORY: {"changedHospital": listed},
        CORRECTIONS: {"replaced": len(CORRECTED)},
        WEEKLY: {"added": len(WEEKS)},
        WITHDRAWAL: {"withdrawn": len(WITHDRAWN)},
    }
    for number, outcome in outcomes.items():
        iri, file = _submission_iri(number), submissions.files.get(number)
        yield from _node(iri, CAP, "Submission", **(imported if file else withdrawn) | outcome)
        yield from _node(iri, PROV, endedAtTime=submissions.ended[number])
        if number in (DIRECTORY, CORRECTIONS, WITHDRAWAL):
            yield from _node(iri, CAP, archive=_submission_iri(number, "#archive"))
        if file:
            used = _submission_iri(number, "#file-1")
            yield from _node(iri, PROV, used=used)
            yield from _node(used, CAP, fileName=file.name)
            yield from _node(used, SCHEMA, sha256=sha256(file.read_bytes()).hexdigest())
