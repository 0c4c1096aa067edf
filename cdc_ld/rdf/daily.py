"""A daily record as triples, and back."""

from cdc_ld.model.fields import COLLECTION_DATE, DAILY_FIELDS, FACILITY_ID
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.reports import DailyRecord
from cdc_ld.model.vocabulary import SCHEMA
from cdc_ld.rdf.terms import Nodes, one, python_value, type_line, value_line

_NAMES = {field.iri: name for name, field in DAILY_FIELDS.items()}


def daily_lines(record: DailyRecord, iri: str, hospital: Identifier) -> list[str]:
    return [
        type_line(iri, SCHEMA.CDCPMDRecord),
        value_line(iri, FACILITY_ID.iri, hospital.text),
        value_line(iri, COLLECTION_DATE.iri, record.day),
        *[value_line(iri, DAILY_FIELDS[name].iri, value) for name, value in record.values.items()],
    ]


def stored_daily(nodes: Nodes, iri: str) -> DailyRecord:
    node = nodes[iri]
    values = {_NAMES[p]: python_value(terms[0]) for p, terms in node.items() if p in _NAMES}
    return DailyRecord(one(node, COLLECTION_DATE.iri), values)
