"""Finds mistakes in shapes that SHACL ignores, and that would silently turn a rule off."""

from collections.abc import Iterator

import pyoxigraph as ox

from cdc_ld.kinds.registry import LINKS
from cdc_ld.kinds.vocabulary import PUBLISHED, did_you_mean
from cdc_ld.model.vocabulary import CAP, PREFIXES, compact
from cdc_ld.rdf.terms import Node, Nodes, Term, has_type, key_of

SH = PREFIXES["sh"]
ADDED_AFTERWARDS = (CAP.qualityFlag, CAP.sourceFile, CAP.earlierFigure, CAP.figureTime)
"""The properties that a report gets only after it has been validated."""


def _sh(names: str) -> frozenset[str]:
    return frozenset(SH + name for name in names.split())


TARGETS = _sh("target targetClass targetNode targetObjectsOf targetSubjectsOf")
_PATHS = _sh("path equals disjoint lessThan lessThanOrEquals")
_TERM_TARGETS = _sh("targetClass targetObjectsOf targetSubjectsOf")
_NESTED = _sh("alternativePath zeroOrMorePath oneOrMorePath zeroOrOnePath")
_SUPPORTED = (TARGETS | _PATHS | _NESTED) | _sh(
    "inversePath class datatype nodeKind minCount maxCount minExclusive minInclusive maxExclusive "
    "maxInclusive minLength maxLength pattern flags languageIn uniqueLang not and or xone node "
    "property qualifiedValueShape qualifiedMinCount qualifiedMaxCount qualifiedValueShapesDisjoint "
    "closed ignoredProperties hasValue in severity message deactivated name description order "
    "group defaultValue sparql select ask prefixes declare prefix namespace parameter optional "
    "validator nodeValidator propertyValidator labelTemplate"
)
_LIST = (PREFIXES["rdf"] + "first", PREFIXES["rdf"] + "rest")
_NIL = PREFIXES["rdf"] + "nil"


def lint_shapes(nodes: Nodes) -> Iterator[tuple[str, str, str]]:
    """Yield the subject and predicate of each mistake, with a message that says what to do."""
    referring_predicates: dict[str, set[str]] = {}
    for node in nodes.values():
        for predicate, terms in node.items():
            for term in terms:
                referring_predicates.setdefault(key_of(term), set()).add(predicate)
    for key, node in nodes.items():
        used_by = referring_predicates.get(key, set())
        for predicate, terms in node.items():
            if f"{SH}parameter" not in used_by:  # its path names a parameter, not data
                yield from ((key, predicate, f) for f in _lint_statement(nodes, predicate, terms))
        rules = [p for p in node if p in _sh("property path sparql node not and or xone")]
        if rules and not used_by and not _has_target(key, node):
            hint = "Add one, such as sh:targetClass schema:CDCPMDRecord."
            yield key, rules[0], f"a shape has no target, so it would check nothing. {hint}"


def _has_target(key: str, node: Node) -> bool:
    is_class = key in PUBLISHED and has_type(node, PREFIXES["rdfs"] + "Class")
    return is_class or f"{SH}deactivated" in node or bool(TARGETS & node.keys())


def _lint_statement(nodes: Nodes, predicate: str, terms: list[Term]) -> Iterator[str]:
    name = compact(predicate)
    if predicate == PREFIXES["owl"] + "imports":
        yield "owl:imports is not followed. Put a copy of that file in this folder."
    if "w3.org/ns/shacl" in predicate and predicate not in _SUPPORTED:
        yield f"{name} is not a term that cdc-ld can run.{did_you_mean(predicate, _SUPPORTED)}"
    for term in terms:
        needed = {f"{SH}property": "path", f"{SH}sparql": "select", f"{SH}target": "select"}
        if (part := needed.get(predicate)) and SH + part not in nodes.get(key_of(term), {}):
            yield f"a {name} has no sh:{part}."
        if predicate not in _PATHS | _TERM_TARGETS:
            continue
        for iri, is_forward in _path_steps(nodes, term, predicate in _PATHS, set()):
            if iri not in PUBLISHED:
                yield (
                    f"{name} names {compact(iri)}, which cdc-ld never publishes.{did_you_mean(iri)}"
                )
            elif iri in ADDED_AFTERWARDS:
                yield f"{name} names {compact(iri)}, which a report gets only after it is checked."
            elif is_forward and iri in LINKS:
                yield (
                    f"{name} follows {compact(iri)} to a hospital's reports. They are checked in "
                    "batches, so no shape sees them all. Target the report's class."
                )


def _path_steps(
    nodes: Nodes, path: Term, forward: bool, seen: set[str]
) -> Iterator[tuple[str, bool]]:
    """Yield each property in a path, and whether it is followed from subject to object."""
    key = key_of(path)
    if not isinstance(path, ox.BlankNode):
        yield from [] if key == _NIL else [(key, forward)]
    elif key not in seen:
        for predicate, terms in nodes.get(key, {}).items():
            is_inverse = predicate == f"{SH}inversePath"
            for term in terms if is_inverse or predicate in (*_NESTED, *_LIST) else ():
                yield from _path_steps(nodes, term, forward != is_inverse, seen | {key})
