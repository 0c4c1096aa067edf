"""The RDF terms that cdc-ld uses. Its namespaces are closed, so a mistyped term fails."""

from collections.abc import Iterable

from cdc_ld.kinds.census.terms import CENSUS_TERMS
from cdc_ld.kinds.measure.terms import MEASURE_TERMS
from cdc_ld.kinds.status.terms import CONCEPT_TERMS, STATUS_TERMS
from cdc_ld.model.fields import (
    CAP_IRI,
    DAILY_FIELDS,
    SCHEMA_IRI,
    WEEK_START,
    WEEKLY_FIELDS,
    Definition,
)

SCHEMA_HTTPS_IRI = "https://schema.org/"

PREFIXES = {
    "schema": SCHEMA_IRI,
    "cap": CAP_IRI,
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "xsd": "http://www.w3.org/2001/XMLSchema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "prov": "http://www.w3.org/ns/prov#",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "dcterms": "http://purl.org/dc/terms/",
    "dcat": "http://www.w3.org/ns/dcat#",
    "void": "http://rdfs.org/ns/void#",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "sh": "http://www.w3.org/ns/shacl#",
    "sd": "http://www.w3.org/ns/sparql-service-description#",
}


class Namespace:
    def __init__(self, prefix: str, names: Iterable[str]) -> None:
        self.__dict__.update({name: PREFIXES[prefix] + name for name in names})

    def __getattr__(self, name: str) -> str:
        raise AttributeError(f"{name} is not in the vocabulary")


CAP_TERMS = {
    "WeeklySummary": Definition(
        "Weekly summary", "One hospital's mean counts over seven days. Never a daily record.", True
    ),
    "Submission": Definition(
        "Submission", "One change to the site's data, published whole or not at all.", True
    ),
    "report": Definition("Report", "Links a hospital to a report that is not a daily record."),
    "county": Definition("County", "The county that a hospital is in."),
    "curated": Definition(
        "Curated detail",
        "Names a detail of a hospital that came from a directory or an edit, and that a file of "
        "reports may therefore not change.",
    ),
    "suppressed": Definition(
        "Suppressed", "A property whose value the source withheld because it was small."
    ),
    "submission": Definition("Submission", "The submission that published this version."),
    "action": Definition("Action", "What a submission did: import, withdraw, edit or rebase."),
    "submittedBy": Definition("Submitted by", "The public name of who made a submission."),
    "reason": Definition("Reason", "Why a report was withdrawn."),
    "fileName": Definition("File name", "The name of a submitted file."),
    "added": Definition("Added", "How many new reports a submission published."),
    "replaced": Definition("Replaced", "How many reports a submission corrected."),
    "unchanged": Definition("Unchanged", "How many submitted reports were already there."),
    "refused": Definition("Refused", "How many submitted reports were left out as invalid."),
    "withdrawn": Definition("Withdrawn", "How many reports a submission took back."),
    "changedHospital": Definition(
        "Changed hospital", "A hospital whose details or reports a submission changed."
    ),
    "archive": Definition(
        "Archive", "The named graph that holds what a submission replaced or withdrew."
    ),
    "mirrorState": Definition(
        "Mirror state", "How far a copy in another store has got. It is kept only in that store."
    ),
    **CENSUS_TERMS,
    **MEASURE_TERMS,
    **STATUS_TERMS,
    **CONCEPT_TERMS,
    **{
        field.name: Definition(field.label, field.definition)
        for field in (*DAILY_FIELDS.values(), WEEK_START, *WEEKLY_FIELDS.values())
        if field.iri.startswith(CAP_IRI)
    },
}

CAP = Namespace("cap", CAP_TERMS)
RDF = Namespace("rdf", ["type"])
XSD = Namespace(
    "xsd", ["string", "integer", "decimal", "double", "float", "boolean", "date", "dateTime"]
)
PROV = Namespace("prov", ["endedAtTime", "used", "wasDerivedFrom"])
# fmt: off
SCHEMA = Namespace("schema", [
    "Hospital", "CDCPMDRecord", "PropertyValue", "PostalAddress", "GeoCoordinates",
    "name", "identifier", "propertyID", "value", "sameAs", "telephone", "url",
    "address", "streetAddress", "addressLocality", "addressRegion", "postalCode",
    "geo", "latitude", "longitude", "healthcareReportingData", "datePosted", "sha256",
    "position",
])
# fmt: on


def compact(iri: str) -> str:
    """`schema:name` for a term in a known namespace; any other IRI as it is."""
    for prefix, namespace in PREFIXES.items():
        if iri.startswith(namespace):
            return f"{prefix}:{iri[len(namespace) :]}"
    return iri


def expand(name: str) -> str:
    prefix, _, local = name.partition(":")
    return PREFIXES[prefix] + local


def local_name(iri: str) -> str:
    return iri.rpartition("#")[2].rpartition("/")[2]


def with_http_schema(iri: str) -> str:
    """Schema.org has two spellings that never match each other. We store the http one."""
    if iri.startswith(SCHEMA_HTTPS_IRI):
        return SCHEMA_IRI + iri[len(SCHEMA_HTTPS_IRI) :]
    return iri
