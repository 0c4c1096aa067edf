"""The RDF terms that belong to no particular kind of report, and helpers for prefixed names."""

from collections.abc import Iterable

from cdc_ld.model.fields import CAP_IRI, SCHEMA_IRI, Definition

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
    """A closed set of terms, each an attribute that gives its IRI. A mistyped term fails."""

    def __init__(self, prefix: str, names: Iterable[str]) -> None:
        self.__dict__.update({name: PREFIXES[prefix] + name for name in names})

    def __getattr__(self, name: str) -> str:
        raise AttributeError(f"{name} is not in the vocabulary")


CORE_TERMS = {
    "Submission": Definition(
        "Submission", "One change to the site's data, published whole or not at all.", True
    ),
    "report": Definition(
        "Report", "Links a hospital to a report that is not a daily record.", value_type="@id"
    ),
    "county": Definition("County", "The county that a hospital is in."),
    "curated": Definition(
        "Curated detail",
        "Names a detail of a hospital that came from a directory or an edit, and that a file of "
        "reports may therefore not change. In an archive, none says that no detail did.",
    ),
    "suppressed": Definition(
        "Suppressed",
        "A property whose value is withheld, by its source or this site, to protect patients.",
        value_type="@id",
    ),
    "qualityFlag": Definition(
        "Quality flag",
        "One of CDC's rules that a daily record breaks. The record was published as reported.",
        value_type="@id",
    ),
    "sourceFile": Definition(
        "Source file",
        "A submitted file that a report's figures came from. A report that has none came from the "
        "files of its submission.",
        value_type="@id",
    ),
    "earlierFigure": Definition(
        "Earlier figure",
        "A figure of a merged or derived record that was counted at another time than the rest, "
        "usually earlier. The fragment of its IRI is the figure's name.",
        value_type="@id",
    ),
    "figureTime": Definition(
        "Counted earlier, at",
        "The time at which an earlier figure held. Midnight with no zone gives only its day.",
        value_type="xsd:dateTime",
    ),
    "submission": Definition(
        "Submission", "The submission that published this version.", value_type="@id"
    ),
    "action": Definition(
        "Action", "What a submission did: import, withdraw, edit, remove, revert, erase or rebase."
    ),
    "reverts": Definition("Reverts", "The submission that this one undid.", value_type="@id"),
    "erasedBy": Definition(
        "Partly erased by",
        "An erasure that removed a version which this submission had published or archived.",
        value_type="@id",
    ),
    "submittedBy": Definition("Submitted by", "The public name of who made a submission."),
    "rules": Definition(
        "Rules", "Is as-reported if a submission flagged the records that break CDC's rules."
    ),
    "reason": Definition("Reason", "Why something was withdrawn, reverted or erased."),
    "fileName": Definition("File name", "The name of a submitted file."),
    "added": Definition("Added", "How many new reports a submission published."),
    "replaced": Definition("Replaced", "How many reports a submission corrected."),
    "unchanged": Definition("Unchanged", "How many submitted reports were already there."),
    "refused": Definition("Refused", "How many submitted reports were left out as invalid."),
    "withdrawn": Definition("Withdrawn", "How many reports a submission took back."),
    "changedHospital": Definition(
        "Changed hospital",
        "A hospital whose details or reports a submission changed.",
        value_type="@id",
    ),
    "archive": Definition(
        "Archive",
        "The named graph that holds what a submission replaced or withdrew.",
        value_type="@id",
    ),
    "mirrorState": Definition(
        "Mirror state", "How far a copy in another store has got. It is kept only in that store."
    ),
}

CAP = Namespace("cap", CORE_TERMS)
RDF = Namespace("rdf", ["type"])
PROV = Namespace("prov", ["endedAtTime", "used", "wasDerivedFrom"])
# fmt: off
XSD = Namespace("xsd", [
    "string", "integer", "decimal", "double", "float", "boolean", "date", "dateTime", "time",
    "duration", "dayTimeDuration", "yearMonthDuration",
])
SCHEMA = Namespace("schema", [
    "Hospital", "CDCPMDRecord", "PropertyValue", "PostalAddress", "GeoCoordinates",
    "name", "identifier", "propertyID", "value", "sameAs", "telephone", "url",
    "address", "streetAddress", "addressLocality", "addressRegion", "postalCode",
    "geo", "latitude", "longitude", "healthcareReportingData", "datePosted", "sha256",
    "position",
])
# fmt: on


def compact(iri: str) -> str:
    """Return `schema:name` for a term in a known namespace, and any other IRI unchanged."""
    for prefix, namespace in PREFIXES.items():
        if iri.startswith(namespace):
            return f"{prefix}:{iri[len(namespace) :]}"
    return iri


def expand(name: str) -> str:
    """Return the IRI of a prefixed name such as `schema:name`."""
    prefix, _, local = name.partition(":")
    return PREFIXES[prefix] + local


def local_name(iri: str) -> str:
    """Return the part of an IRI after its last `#` or `/`."""
    return iri.rpartition("#")[2].rpartition("/")[2]


def with_http_schema(iri: str) -> str:
    """Return the IRI with Schema.org spelled `http`, as it is stored.

    The `https` spelling would silently match nothing.
    """
    if iri.startswith(SCHEMA_HTTPS_IRI):
        return SCHEMA_IRI + iri[len(SCHEMA_HTTPS_IRI) :]
    return iri
