"""Turns pySHACL's report into the results and the report that the `shacl` package would give."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import pyoxigraph as ox
import rdflib
from rdflib import RDF, SH

from cdc_ld.algebra.nodes import FALSE, TRUE

_SUFFIXES = {SH.zeroOrMorePath: "*", SH.oneOrMorePath: "+", SH.zeroOrOnePath: "?"}
_DEFAULT_MESSAGE = "Parameterised SHACL Query generated constraint validation reports."
_KEPT = (
    *(RDF.type, SH.focusNode, SH.resultPath, SH.value, SH.resultSeverity),
    *(SH.sourceConstraintComponent, SH.sourceShape, SH.sourceConstraint),
)


@dataclass(frozen=True, slots=True)
class Result:
    """One result. Nodes are in N-Triples syntax, and the path is in SPARQL's."""

    focus_node: str
    path: str | None
    value_plain: str | None
    component: str
    severity: str
    message: str | None
    source_shape: str | None


@dataclass(frozen=True, slots=True)
class Report:
    """The results of one validation."""

    results: list[Result]
    triples: list[ox.Triple]

    def serialize(self, format: str) -> str:
        """Return the standard report in N-Triples, the only `format`."""
        return "".join(f"{triple} .\n" for triple in self.triples)


def read_report(
    report: rdflib.Graph, shapes: Sequence[ox.Triple], data: Sequence[ox.Triple]
) -> Report:
    """Return the results in pySHACL's report about `data`."""
    nodes, root = list(report.objects(None, SH.result)), ox.BlankNode()
    triples = [
        ox.Triple(root, _term(RDF.type), _term(SH.ValidationReport)),
        ox.Triple(root, _term(SH.conforms), FALSE if nodes else TRUE),
    ]
    if not nodes:
        return Report([], triples)
    for node in nodes:
        if report.value(node, SH.sourceConstraint) and (node, SH.value, None) not in report:
            report.add((node, SH.value, next(report.objects(node, SH.focusNode))))  # as SHACL says
    terms = dict.fromkeys(term for triple in (*shapes, *data) for term in triple)
    ranks = {term: rank for rank, term in enumerate(terms)}
    messages: dict[Any, list[Any]] = {}
    for triple in shapes:
        if triple.predicate.value == str(SH.message):
            messages.setdefault(triple.subject, []).append(triple.object)

    def order(node: Any) -> tuple[Any, ...]:
        """Sort by where the focus, value, path and shape first appear, as `shacl` does."""
        parts = (SH.focusNode, SH.value, SH.resultPath, SH.sourceShape)
        found = (report.value(node, part) for part in parts)
        ranked = (-1 if n is None else ranks.get(_term(n), len(ranks)) for n in found)
        return *ranked, str(report.value(node, SH.sourceConstraintComponent))

    results = []
    for node in sorted(nodes, key=order):
        stated = _messages(report, node, messages)
        results.append(_result(report, node, stated))
        triples.append(ox.Triple(root, _term(SH.result), _term(node)))
        triples += [ox.Triple(_term(node), _term(SH.resultMessage), text) for text in stated]
        triples += _described(report, node, _term(node), _KEPT)
    return Report(results, triples)


def _messages(report: rdflib.Graph, node: Any, stated: dict[Any, list[Any]]) -> list[Any]:
    """Return the messages that the shapes give for a result, without pySHACL's own wording."""
    shape = _term(report.value(node, SH.sourceShape))
    constraint = report.value(node, SH.sourceConstraint)
    is_core = str(report.value(node, SH.sourceConstraintComponent)).startswith(str(SH))
    if is_core and (constraint is None or _term(constraint) not in stated):
        return stated.get(shape, [])
    # The message of a query is a template, which pySHACL has filled in.
    filled = sorted(map(_term, report.objects(node, SH.resultMessage)), key=str)
    filled = [text for text in filled if text.value != _DEFAULT_MESSAGE]
    return [text for text in filled if text not in stated.get(shape, ())] or filled


def _result(report: rdflib.Graph, node: Any, messages: Sequence[Any]) -> Result:
    def local_name(predicate: Any) -> str:
        return re.split("[#/]", str(report.value(node, predicate)))[-1]

    path, value = report.value(node, SH.resultPath), report.value(node, SH.value)
    return Result(
        focus_node=str(_term(report.value(node, SH.focusNode))),
        path=None if path is None else _path_text(report, path),
        value_plain=None if value is None else str(value),
        component=local_name(SH.sourceConstraintComponent),
        severity=local_name(SH.resultSeverity),
        message=messages[0].value if messages else None,
        source_shape=str(_term(report.value(node, SH.sourceShape))),
    )


def _path_text(graph: rdflib.Graph, path: Any) -> str:
    """Return a SHACL path in SPARQL's syntax."""

    def joined(separator: str, members: Any) -> str:
        return f"({separator.join(_path_text(graph, each) for each in graph.items(members))})"

    if isinstance(path, rdflib.URIRef):
        return f"<{path}>"
    if (path, RDF.first, None) in graph:
        return joined("/", path)
    if inverted := graph.value(path, SH.inversePath):
        return f"^{_path_text(graph, inverted)}"
    for predicate, suffix in _SUFFIXES.items():
        if repeated := graph.value(path, predicate):
            return f"({_path_text(graph, repeated)}){suffix}"
    return joined("|", graph.value(path, SH.alternativePath))


def _described(
    graph: rdflib.Graph, node: Any, subject: Any, only: Sequence[Any] = ()
) -> Iterator[ox.Triple]:
    """Yield a result's triples, with its own copy of its path. pySHACL also copies whole shapes."""
    for predicate, value in graph.predicate_objects(node):
        if only and predicate not in only:
            continue
        is_path = isinstance(value, rdflib.BNode) and (not only or predicate == SH.resultPath)
        target = ox.BlankNode() if is_path else _term(value)
        yield ox.Triple(subject, _term(predicate), target)
        if is_path:
            yield from _described(graph, value, target)


def _term(node: Any) -> Any:
    if isinstance(node, rdflib.URIRef):
        return ox.NamedNode(node)
    if isinstance(node, rdflib.BNode):
        return ox.BlankNode(node)
    datatype = node.datatype and ox.NamedNode(node.datatype)
    return ox.Literal(str(node), language=node.language, datatype=datatype)
