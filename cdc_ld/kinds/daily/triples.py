"""A daily record as triples, and back."""

from cdc_ld.model.fields import COLLECTION_DATE, DAILY_FIELDS, FACILITY_ID
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.reports import DailyRecord
from cdc_ld.model.vocabulary import RDF, SCHEMA
from cdc_ld.rdf.terms import LineEnds, Nodes, one, python_value

_NAMES = {field.iri: name for name, field in DAILY_FIELDS.items()}
_TYPE = f" <{RDF.type}> <{SCHEMA.CDCPMDRecord}> .\n"
_ENDS = {f.name: LineEnds(f.iri) for f in (FACILITY_ID, COLLECTION_DATE, *DAILY_FIELDS.values())}


def to_triples(record: DailyRecord, iri: str, hospital: Identifier) -> list[str]:
    subject = f"<{iri}>"
    return [
        subject + _TYPE,
        subject + _ENDS[FACILITY_ID.name][hospital.text],
        subject + _ENDS[COLLECTION_DATE.name][record.day],
        *[subject + _ENDS[name][value] for name, value in record.values.items()],
    ]


def stored_daily(nodes: Nodes, iri: str) -> DailyRecord:
    node = nodes[iri]
    values = {_NAMES[p]: python_value(terms[0]) for p, terms in node.items() if p in _NAMES}
    return DailyRecord(one(node, COLLECTION_DATE.iri), values)
