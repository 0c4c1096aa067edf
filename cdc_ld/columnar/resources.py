"""Lists the resources that the tables hold, and infers which of them a variable stands for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from cdc_ld.columnar import algebra as a
from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.values import Type
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY
from cdc_ld.kinds.weekly import WEEKLY
from cdc_ld.model.reports import Report
from cdc_ld.model.vocabulary import RDF, SCHEMA
from cdc_ld.rdf.hospitals import OWN_DETAILS, PARTS
from cdc_ld.store.tables import COLUMNS, HOSPITALS


@dataclass(frozen=True, slots=True)
class Resource:
    """How one type of resource maps to a table."""

    table: str
    rdf_class: str
    link: str | None
    """The property that leads to it from its hospital."""
    columns: Mapping[str, str]
    """The name of the column for each property's IRI."""


def _report(kind: Kind[Report]) -> Resource:
    columns = {
        field.iri: field.name for field in kind.all_fields if field.name in COLUMNS[kind.name]
    }
    return Resource(kind.name, kind.rdf_class, kind.link, {kind.day.iri: "day", **columns})


def _of_hospital(rdf_class: str, link: str | None, details: Mapping[str, str]) -> Resource:
    columns = {iri: name for name, iri in details.items() if name in COLUMNS[HOSPITALS]}
    return Resource(HOSPITALS, rdf_class, link, columns)


RESOURCES = {
    Type.RECORD: _report(DAILY),
    Type.SUMMARY: _report(WEEKLY),
    Type.HOSPITAL: _of_hospital(SCHEMA.Hospital, None, OWN_DETAILS),
    **{
        type: _of_hospital(PARTS[link][0], link, PARTS[link][1])
        for type, link in ((Type.ADDRESS, SCHEMA.address), (Type.POSITION, SCHEMA.geo))
    },
}
LINKED = {resource.link: type for type, resource in RESOURCES.items() if resource.link}
REPORTS = (Type.RECORD, Type.SUMMARY)

# Each of these properties and classes implies one type. Others, such as schema:name, do not.
_BY_PROPERTY = {iri: type for type in REPORTS for iri in RESOURCES[type].columns}
_BY_CLASS = {a.Iri(RESOURCES[type].rdf_class): type for type in (*REPORTS, Type.HOSPITAL)}


def subject_types(triples: Iterable[a.Triple], known: Mapping[str, Type]) -> dict[str, Type]:
    """Return the type of each variable that is a subject, or the target of a link.

    Raise Unsupported if any pattern could match a triple that the tables do not hold.
    """
    types = dict(known)
    triples = list(triples)
    for _ in range(3):  # the longest chain is from a summary to its hospital to its address
        for subject, predicate, target in triples:
            if predicate == RDF.type and isinstance(target, a.Iri) and target in _BY_CLASS:
                types.setdefault(subject.name, _BY_CLASS[target])
            elif predicate in _BY_PROPERTY:
                types.setdefault(subject.name, _BY_PROPERTY[predicate])
            elif predicate in LINKED and isinstance(target, a.Var):
                linked = LINKED[predicate]
                # cap:report also leads to reports that are in no table.
                if linked is Type.RECORD or types.get(target.name) is linked:
                    types.setdefault(subject.name, Type.HOSPITAL)
                if linked is not Type.SUMMARY and types.get(subject.name) is Type.HOSPITAL:
                    types.setdefault(target.name, linked)
    for subject, predicate, target in triples:
        resource = RESOURCES.get(types.get(subject.name, Type.STRING))
        if resource and predicate in LINKED:
            is_known = isinstance(target, a.Var) and types.get(target.name) is LINKED[predicate]
            is_in_tables = is_known and types[subject.name] is Type.HOSPITAL
        elif resource and predicate == RDF.type:
            is_in_tables = target == a.Iri(resource.rdf_class)
        else:
            is_in_tables = resource is not None and predicate in resource.columns
        if not is_in_tables:
            raise Unsupported(f"{predicate} could match what is in no table")
    return types
