"""Lists the result formats, and writes a query's result in one of them."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, BinaryIO

import pyoxigraph as ox

from cdc_ld.formats.safe_csv import safe_writer
from cdc_ld.model.vocabulary import PREFIXES, XSD
from cdc_ld.sparql.evaluate import Result
from cdc_ld.sparql.query import QueryError, Refusal

PREVIEW = "preview"
PREVIEW_ROWS = 1000
_PREVIEW_CHARACTERS = 2000


@dataclass(frozen=True, slots=True)
class ResultFormat:
    """A result format: its media types, its file suffix, and Oxigraph's serializer for it."""

    media_types: tuple[str, ...]
    """The standard type first, and then others that clients ask for."""
    suffix: str
    syntax: Any = None


_JSON, _XML = "application/json", "application/xml"
TABLE_FORMATS = {
    "json": ResultFormat(
        ("application/sparql-results+json", _JSON), "json", ox.QueryResultsFormat.JSON
    ),
    "xml": ResultFormat(
        ("application/sparql-results+xml", _XML, "text/xml"), "xml", ox.QueryResultsFormat.XML
    ),
    "csv": ResultFormat(("text/csv",), "csv", ox.QueryResultsFormat.CSV),
    "tsv": ResultFormat(("text/tab-separated-values",), "tsv", ox.QueryResultsFormat.TSV),
    # Standard CSV has the exact values. This one escapes those that a spreadsheet would run.
    "spreadsheet": ResultFormat(("text/csv",), "csv"),
}
GRAPH_FORMATS = {
    "turtle": ResultFormat(
        ("text/turtle", "application/turtle", "application/x-turtle", "text/n3"),
        "ttl",
        ox.RdfFormat.TURTLE,
    ),
    "jsonld": ResultFormat(("application/ld+json", _JSON), "jsonld", ox.RdfFormat.JSON_LD),
    "ntriples": ResultFormat(("application/n-triples", "text/plain"), "nt", ox.RdfFormat.N_TRIPLES),
    "rdfxml": ResultFormat(("application/rdf+xml", _XML, "text/xml"), "rdf", ox.RdfFormat.RDF_XML),
}
FORMATS = TABLE_FORMATS | GRAPH_FORMATS


@dataclass(frozen=True, slots=True)
class RequestedFormats:
    """The requested formats: one for a table or a boolean, and one for a graph."""

    table: str | None
    graph: str | None

    @classmethod
    def named(cls, name: str) -> "RequestedFormats":
        """Return the formats that one name means. "json" means JSON-LD for a graph, for example."""
        graph = {"json": "jsonld", "xml": "rdfxml", "rdf": "rdfxml"}.get(name, name)
        return cls(
            name if name in TABLE_FORMATS else None, graph if graph in GRAPH_FORMATS else None
        )


def write_result(result: Result, formats: RequestedFormats, stream: BinaryIO) -> str:
    """Write a result in the requested format, and return that format's name."""
    is_graph = _is_graph(result)
    name = formats.graph if is_graph else formats.table
    if name is None:
        offered = GRAPH_FORMATS if is_graph else TABLE_FORMATS
        listed = ", ".join(f"{name} ({f.media_types[0]})" for name, f in offered.items())
        shape = "a graph" if is_graph else "a table or a boolean"
        raise QueryError(
            f"This query gives {shape}, which comes as {listed}.", Refusal.NOT_ACCEPTABLE
        )
    if name == PREVIEW:
        stream.write(json.dumps(_preview(result)).encode())
    elif name == "spreadsheet":
        columns, rows = as_table(result)
        with safe_writer(stream, "utf-8-sig") as writer:
            writer.write(columns)
            writer.write_all([term_text(term) for term in row] for row in rows)
    elif (
        isinstance(result, ox.QuerySolutions | ox.QueryBoolean | ox.QueryTriples)
        and name != "turtle"
    ):
        result.serialize(stream, FORMATS[name].syntax)
    else:
        triples: Any = result
        shown = ("schema", "cap", "xsd", "prov") if name == "turtle" else ()
        ox.serialize(
            triples, stream, FORMATS[name].syntax, prefixes={p: PREFIXES[p] for p in shown}
        )
    return name


def _is_graph(result: Result) -> bool:
    return not isinstance(result, ox.QuerySolutions | ox.QueryBoolean)


def as_table(result: Result) -> tuple[list[str], Iterator[Iterable[Any]]]:
    """Return any result as column names and rows of terms. An unbound value is None."""
    if isinstance(result, ox.QueryBoolean):
        answer = ox.Literal(str(bool(result)).lower(), datatype=ox.NamedNode(XSD.boolean))
        return ["answer"], iter([[answer]])
    rows: Any = result
    if isinstance(result, ox.QuerySolutions):
        return [variable.value for variable in result.variables], rows
    return ["subject", "predicate", "object"], rows


def term_text(term: Any) -> str:
    """Return a term's plain text, or "" for an unbound value."""
    if term is None:
        return ""
    return term.value if isinstance(term, ox.Literal | ox.NamedNode) else str(term)


def _preview(result: Result) -> dict[str, Any]:
    """Return the first rows of a result, with long cells shortened, for the query page."""

    def cell(term: Any) -> dict[str, Any]:
        text = term_text(term)
        if len(text) > _PREVIEW_CHARACTERS:
            return {"text": text[:_PREVIEW_CHARACTERS] + "…"}
        numeric = (XSD.integer, XSD.decimal, XSD.float, XSD.double)
        is_number = isinstance(term, ox.Literal) and term.datatype.value in numeric
        return {"text": text, "is_iri": isinstance(term, ox.NamedNode), "is_number": is_number}

    columns, rows = as_table(result)
    limit = min(PREVIEW_ROWS, 50 * PREVIEW_ROWS // max(len(columns), 1))
    shown = [[cell(term) for term in row] for row in islice(rows, limit + 1)]
    return {
        "columns": columns,
        "rows": shown[:limit],
        "has_more": len(shown) > limit,
        "is_graph": _is_graph(result),
    }
