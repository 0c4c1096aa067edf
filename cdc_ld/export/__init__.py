"""The table of export formats. Each writer gets its data through SPARQL, a hospital at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import BinaryIO

import pyoxigraph as ox

from cdc_ld.export.graphs import write_jsonld, write_triples
from cdc_ld.export.have import write_have
from cdc_ld.export.saner import write_bundle
from cdc_ld.export.selection import Selection
from cdc_ld.export.tables import write_csv, write_parquet
from cdc_ld.kinds.kind import Kind
from cdc_ld.kinds.registry import DAILY, TABLES
from cdc_ld.model.reports import Report


@dataclass(frozen=True, slots=True)
class ExportFormat:
    """The media type of an export format, and the function that writes it."""

    media_type: str
    write: Callable[[Selection, BinaryIO], None]


def table_format(kind: Kind[Report], suffix: str) -> str:
    """Return the name of the export format that writes a tabular kind as "csv" or "parquet"."""
    if kind is DAILY:
        return {"csv": "cdc-csv", "parquet": "parquet"}[suffix]
    return f"{kind.name}-{suffix}"


EXPORT_FORMATS = {
    **{table_format(k, "csv"): ExportFormat("text/csv", partial(write_csv, k)) for k in TABLES},
    "jsonld": ExportFormat("application/ld+json", write_jsonld),
    "turtle": ExportFormat("text/turtle", partial(write_triples, ox.RdfFormat.TURTLE)),
    "ntriples": ExportFormat(
        "application/n-triples", partial(write_triples, ox.RdfFormat.N_TRIPLES)
    ),
    "saner": ExportFormat("application/fhir+json", write_bundle),
    "have": ExportFormat("application/xml", write_have),
    **{
        table_format(kind, "parquet"): ExportFormat(
            "application/vnd.apache.parquet", partial(write_parquet, kind)
        )
        for kind in TABLES
    },
}
