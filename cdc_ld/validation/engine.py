"""Loads the shapes files and validates triples. No other module calls the SHACL engine."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from typing import Any

import pyoxigraph as ox

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.problems import Severity
from cdc_ld.model.vocabulary import PREFIXES, RDF, SCHEMA_HTTPS_IRI, XSD, with_http_schema
from cdc_ld.rdf.terms import Node, key_of, nodes_from
from cdc_ld.validation.lint import SH, TARGETS, lint_shapes

# The engine renames blank nodes, so anonymous shapes get IRIs that link a result to its shape.
_ANONYMOUS = "urn:cdc-ld:shape:"
_QUERY_PREDICATES = (f"{SH}select", f"{SH}ask", f"{SH}namespace")
_IGNORED_SUFFIXES = (".md", ".bak", ".off", "~")


@dataclass(frozen=True, slots=True)
class ValidationResult:
    """One SHACL result: a node that breaks a constraint of a shape."""

    focus: str
    path: str | None
    """A property's IRI, or a longer path in SPARQL's syntax."""
    value: str | None
    component: str
    """The constraint component, such as `MaxInclusive` for sh:MaxInclusiveConstraintComponent."""
    severity: Severity
    message: str | None
    shape: Node
    file: str
    """The name of the shapes file that has the shape, without `.ttl`, if the shape has a path."""


@dataclass(frozen=True, slots=True)
class ValidationReport:
    """The results of validating one graph."""

    results: list[ValidationResult]
    ntriples: str
    """The engine's standard report, if it was requested and has a result. Otherwise empty."""


def shapes_files(site_folder: Path | None) -> dict[str, Path]:
    """Return the shapes files by name. A site's file overrides a built-in one of the same name."""
    folders = [Path(__file__).parent, *(kind.folder for kind in KINDS.values())]
    shipped = (path for folder in folders for path in folder.glob("shapes/[!.]*.ttl"))
    own = sorted(site_folder.glob("[!.]*.ttl")) if site_folder else []
    return {path.stem: path for path in (*sorted(shipped, key=lambda path: path.name), *own)}


class Shapes:
    """A set of shapes files, linted and compiled for the SHACL engine."""

    def __init__(self, texts: Iterable[tuple[Path, bytes]]) -> None:
        files = {path: _parse(path, text) for path, text in texts}
        quads = [quad for parsed in files.values() for quad in parsed]
        for subject, predicate, message in lint_shapes(nodes_from(quads)):
            path = next(p for p in files if predicate in nodes_from(files[p]).get(subject, ()))
            raise CdcLdError(f"The shapes file {path} cannot be used: {message}")
        blank = (
            quad.subject
            for quad in quads
            if quad.predicate.value in (f"{SH}path", *TARGETS)
            and isinstance(quad.subject, ox.BlankNode)
        )
        names = {
            node: ox.NamedNode(f"{_ANONYMOUS}{n}") for n, node in enumerate(dict.fromkeys(blank))
        }
        triples = [
            ox.Triple(names.get(q.subject, q.subject), q.predicate, names.get(q.object, q.object))  # type: ignore[arg-type]
            for q in quads
        ]
        self.nodes = nodes_from(triples)
        self.file_of = {
            key_of(names.get(quad.subject, quad.subject)): path.stem  # type: ignore[arg-type]
            for path, parsed in files.items()
            for quad in parsed
            if quad.predicate.value == f"{SH}path"
        }
        """The name of each property shape's file, by the shape's key in `nodes`."""
        try:
            self._engine = _engine(triples)
        except ValueError as error:
            named = ", ".join(str(path) for path in files if _fails_alone(files[path]))
            raise CdcLdError(f"The shapes {named or 'files'} cannot be used: {error}") from None

    def validate(self, lines: str, with_report: bool = False) -> ValidationReport:
        """Validate N-Triples. With `with_report`, also serialize the standard SHACL report."""
        try:
            report = self._engine.validate_text(lines, "ntriples")
        except ValueError as error:
            raise CdcLdError(f"The shapes could not be applied: {error}") from None
        results = [
            ValidationResult(
                focus=_without_brackets(result.focus_node),
                path=result.path and _without_brackets(result.path),
                value=result.value_plain,
                component=result.component.removesuffix("ConstraintComponent"),
                severity="warning" if result.severity in ("Warning", "Info") else "error",
                message=result.message,
                shape=self.nodes.get(key := _without_brackets(result.source_shape or ""), {}),
                file=self.file_of.get(key, ""),
            )
            for result in report.results
        ]
        return ValidationReport(
            results, report.serialize("ntriples") if with_report and results else ""
        )


def load_shapes(site_folder: Path | None = None) -> Shapes:
    """Return the built-in shapes, combined with those in the site's shapes folder.

    Raises CdcLdError if a file there has a mistake, or would not be applied because of its name.
    """
    files = shapes_files(site_folder).values()
    for path in sorted(site_folder.glob("[!.]*")) if site_folder else ():
        if path.is_dir() or not (path in files or path.name.endswith(_IGNORED_SUFFIXES)):
            raise CdcLdError(
                f"{path} would not be applied: shapes are Turtle files named *.ttl, directly in "
                "that folder. Rename it, or move it away."
            )
    return _compiled(tuple((path, path.read_bytes()) for path in files))


def _engine_module() -> Any:
    """Return the `shacl` package, or the fallback where it is not installed."""
    try:
        return import_module("shacl")
    except ImportError:
        pass
    try:
        return import_module("cdc_ld.validation.fallback")
    except ImportError:
        raise CdcLdError("No SHACL engine is installed. Run `pip install pyshacl`.") from None


def _engine(triples: Iterable[ox.Triple]) -> Any:
    return _engine_module().Shapes.from_turtle("".join(f"{triple} .\n" for triple in triples))


def _fails_alone(quads: list[ox.Quad]) -> bool:
    try:
        _engine(quad.triple for quad in quads)
    except ValueError:
        return True
    return False


@lru_cache(maxsize=4)
def _compiled(texts: tuple[tuple[Path, bytes], ...]) -> Shapes:
    return Shapes(texts)


def _parse(path: Path, text: bytes) -> list[ox.Quad]:
    def http(term: ox.NamedNode) -> ox.NamedNode:
        is_iri = isinstance(term, ox.NamedNode)
        return ox.NamedNode(with_http_schema(term.value)) if is_iri else term

    def with_http_iris(quad: ox.Quad) -> ox.Quad:
        if quad.predicate.value in _QUERY_PREDICATES and isinstance(
            text := quad.object, ox.Literal
        ):
            query = text.value.replace(SCHEMA_HTTPS_IRI, PREFIXES["schema"])
            quad = ox.Quad(quad.subject, quad.predicate, ox.Literal(query, datatype=text.datatype))
        return ox.Quad(*map(http, quad.triple))

    try:
        quads = ox.parse(
            text.decode("utf-8-sig"),
            ox.RdfFormat.TURTLE,
            base_iri=f"https://w3id.org/cdc-ld/shapes/{path.stem.encode().hex()}",
            rename_blank_nodes=True,
        )
        return [with_http_iris(quad) for quad in quads]
    except (SyntaxError, UnicodeDecodeError) as error:
        raise CdcLdError(f"The shapes file {path} is not valid Turtle: {error}") from None


def _without_brackets(term: str) -> str:
    is_iri = term.startswith("<") and term.find(">") == len(term) - 1
    return term[1:-1] if is_iri else term


def merged_report(reports: Iterable[str]) -> bytes:
    """Return one sh:ValidationReport, in Turtle, with the results of every batch."""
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
