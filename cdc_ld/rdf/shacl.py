"""Runs the shapes files. The only module that knows which SHACL engine does the work."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import pyoxigraph as ox
import shacl

from cdc_ld.files import shipped
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.problems import Severity
from cdc_ld.model.vocabulary import PREFIXES, RDF, XSD, with_http_schema
from cdc_ld.rdf.terms import Node, nodes_from

SH = PREFIXES["sh"]
# The engine renames blank nodes. A name of our own lets a finding be traced to its shape.
_ANONYMOUS = "urn:cdc-ld:shape:"


@dataclass(frozen=True, slots=True)
class Finding:
    focus: str
    path: str | None
    """A property's IRI, or a longer path in SPARQL's syntax."""
    value: str | None
    component: str
    """`MaxInclusive` for sh:MaxInclusiveConstraintComponent."""
    severity: Severity
    message: str | None
    shape: Node


@dataclass(frozen=True, slots=True)
class Verdict:
    findings: list[Finding]
    report: str
    """The engine's standard report as N-Triples, if it was asked for and has a result."""


def shapes_files(site_folder: Path | None) -> dict[str, Path]:
    """The shipped files and the site's own, by name. The site's wins where both have one."""
    folders = [shipped("shapes"), *filter(None, [site_folder])]
    return {path.stem: path for folder in folders for path in sorted(folder.glob("*.ttl"))}


class Shapes:
    def __init__(self, texts: Iterable[tuple[Path, bytes]]) -> None:
        quads = [quad for path, text in texts for quad in _parse(path, text)]
        shapes = {quad.subject for quad in quads if quad.predicate.value == f"{SH}path"}
        blank = (
            q.subject for q in quads if q.subject in shapes and isinstance(q.subject, ox.BlankNode)
        )
        names = {
            node: ox.NamedNode(f"{_ANONYMOUS}{n}") for n, node in enumerate(dict.fromkeys(blank))
        }
        triples = [
            ox.Triple(names.get(q.subject, q.subject), q.predicate, names.get(q.object, q.object))  # type: ignore[arg-type]
            for q in quads
        ]
        self.nodes = nodes_from(triples)
        try:
            self._engine = shacl.Shapes.from_turtle("".join(f"{t} .\n" for t in triples))
        except ValueError as error:
            raise CdcLdError(f"The shapes cannot be used: {error}") from None

    def check(self, lines: str, with_report: bool = False) -> Verdict:
        try:
            report = self._engine.validate_text(lines, "ntriples")
        except ValueError as error:
            raise CdcLdError(f"The shapes could not be applied: {error}") from None
        findings = [
            Finding(
                focus=_plain(result.focus_node),
                path=result.path and _plain(result.path),
                value=result.value_plain,
                component=result.component.removesuffix("ConstraintComponent"),
                severity="warning" if result.severity in ("Warning", "Info") else "error",
                message=result.message,
                shape=self.nodes.get(_plain(result.source_shape or ""), {}),
            )
            for result in report.results
        ]
        return Verdict(findings, report.serialize("ntriples") if with_report and findings else "")


def load_shapes(site_folder: Path | None = None) -> Shapes:
    return _compiled(tuple((p, p.read_bytes()) for p in shapes_files(site_folder).values()))


@lru_cache(maxsize=4)
def _compiled(texts: tuple[tuple[Path, bytes], ...]) -> Shapes:
    return Shapes(texts)


def _parse(path: Path, text: bytes) -> list[ox.Quad]:
    def http(term: ox.NamedNode) -> ox.NamedNode:
        is_iri = isinstance(term, ox.NamedNode)
        return ox.NamedNode(with_http_schema(term.value)) if is_iri else term

    try:
        quads = ox.parse(
            text.decode("utf-8-sig"),
            ox.RdfFormat.TURTLE,
            base_iri=f"https://w3id.org/cdc-ld/shapes/{path.stem.encode().hex()}",
            rename_blank_nodes=True,
        )
        return [ox.Quad(*map(http, quad.triple)) for quad in quads]
    except (SyntaxError, UnicodeDecodeError) as error:
        raise CdcLdError(f"The shapes file {path} is not valid Turtle: {error}") from None


def _plain(term: str) -> str:
    is_iri = term.startswith("<") and term.find(">") == len(term) - 1
    return term[1:-1] if is_iri else term


def merged_report(reports: Iterable[str]) -> bytes:
    """One sh:ValidationReport, in Turtle, with the results of every batch."""
    root, results, details = ox.BlankNode("report"), [], []
    for text in reports:
        quads = list(ox.parse(text, ox.RdfFormat.N_TRIPLES, rename_blank_nodes=True))
        roots = {quad.subject for quad in quads if quad.predicate.value == f"{SH}conforms"}
        for quad in quads:
            if quad.subject not in roots:
                details.append(quad.triple)
            elif quad.predicate.value == f"{SH}result":
                results.append(ox.Triple(root, quad.predicate, quad.object))
    conforms = ox.Literal("false" if results else "true", datatype=ox.NamedNode(XSD.boolean))
    head = [
        ox.Triple(root, ox.NamedNode(RDF.type), ox.NamedNode(f"{SH}ValidationReport")),
        ox.Triple(root, ox.NamedNode(f"{SH}conforms"), conforms),
    ]
    prefixes = {name: PREFIXES[name] for name in ("sh", "schema", "cap", "xsd")}
    turtle = ox.serialize(
        [*head, *results, *details], format=ox.RdfFormat.TURTLE, prefixes=prefixes
    )
    assert turtle is not None
    return turtle
