"""Erases a text from every version of every report, and from the records of submissions."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count

import pyoxigraph as ox

from cdc_ld.admin.erase.edits import Edits, Place, graph_of, graph_term
from cdc_ld.admin.erase.texts import Texts
from cdc_ld.kinds.registry import KINDS, split_report_iri
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.iris import SiteIris, document_of
from cdc_ld.model.problems import quoted
from cdc_ld.model.vocabulary import CAP, PREFIXES, SCHEMA
from cdc_ld.rdf.submissions import OPERATORS, submission_number
from cdc_ld.rdf.terms import Nodes, Term, lines_of, one
from cdc_ld.store.lookup import document_in
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import fill
from cdc_ld.validation.engine import Shapes

# The strings, and the IRIs of other sites. Numbers and dates are never changed.
_WORDS = """SELECT DISTINCT ?o {
  { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }
  FILTER(IF(isIRI(?o), !STRSTARTS(STR(?o), $own), DATATYPE(?o) = xsd:string))
}"""
_NOT_USERS_TEXT = {CAP.action, CAP.rules, CAP.curated, SCHEMA.sha256}
_ID_PROPERTIES = {kind.hospital_field.iri for kind in KINDS.values() if kind.hospital_field}
_FIXED = frozenset(OPERATORS).union(*(kind.codes for kind in KINDS.values()))
_IN_AN_IRI = "erased"


def erase_in_documents(
    edits: Edits, texts: Texts, new_id_texts: Mapping[str, str], shapes: Shapes
) -> None:
    """Add the reports and submissions that hold a text to the edits.

    Raises CdcLdError if a report cannot do without the text.
    """
    snapshot = edits.snapshot
    for place in sorted(set(_places(snapshot, texts)), key=str):
        graph, iri = place
        old = document_in(snapshot.store, iri, graph=graph_term(graph))
        changed: dict[str, str] = {}
        new = _erased(old, snapshot.iris, texts, new_id_texts, changed)
        if new != old:
            is_report = CAP.submission in old[iri]
            if is_report and changed:
                _require_same_report(old, new, iri, shapes, next(iter(changed)))
            edits.values |= changed
            edits.put(place, new, submission_number(one(old[iri], CAP.submission) or iri))


def _is_users_text(term: Term) -> bool:
    is_term = type(term) is ox.NamedNode and term.value.startswith(tuple(PREFIXES.values()))
    return not is_term and term.value not in _FIXED


def _places(snapshot: Snapshot, texts: Texts) -> Iterator[Place]:
    hospitals = snapshot.iris.hospital("")
    for row in snapshot.select(fill(_WORDS, own=hospitals)):
        if _is_users_text(term := row["o"]) and texts.occur_in(term.value):
            for quad in snapshot.store.quads_for_pattern(None, None, term):
                assert isinstance(quad.subject, ox.NamedNode)
                iri = document_of(quad.subject.value)
                if iri.rpartition("/")[0] != hospitals[:-1]:
                    yield graph_of(quad), iri


def _erased(
    nodes: Nodes,
    site_iris: SiteIris,
    texts: Texts,
    new_id_texts: Mapping[str, str],
    changed: dict[str, str],
) -> Nodes:
    """Return a document without the texts, and add each value that changes to `changed`."""

    def erased(predicate: str, term: Term) -> Term:
        value = term.value
        if predicate in _ID_PROPERTIES:
            return ox.Literal(new_id_texts.get(value, value))
        if type(term) is ox.NamedNode and site_iris.path(value):
            return term
        if predicate in _NOT_USERS_TEXT or not (_is_users_text(term) and texts.occur_in(value)):
            return term
        if type(term) is ox.NamedNode:
            scheme, _, rest = value.partition(":")
            term = ox.NamedNode(f"{scheme}:{texts.erased(rest, _IN_AN_IRI)}")
        elif term == ox.Literal(value):
            term = ox.Literal(texts.erased(value))
        if term.value != value:
            changed[value] = term.value
        return term

    new = {
        subject: {p: [erased(p, term) for term in terms] for p, terms in node.items()}
        for subject, node in nodes.items()
    }
    is_report = any(CAP.submission in node for node in nodes.values())
    return _with_parts_renamed(new, texts, changed) if is_report and changed else new


def _with_parts_renamed(nodes: Nodes, texts: Texts, changed: Iterable[str]) -> Nodes:
    """Return a report with a new IRI for each part that is named after a changed value.

    No two parts get the same IRI, or their figures would mix.
    """
    taken, names, renamed = set(nodes), Texts(list(changed)), {}
    for subject in sorted(nodes):
        document, _, fragment = subject.partition("#")
        if names.occur_in(fragment):
            first = f"{document}#{texts.erased(fragment, _IN_AN_IRI)}"
            choices = (f"{first}-{number}" if number > 1 else first for number in count(1))
            new = next(iri for iri in choices if iri not in taken)
            renamed[subject] = ox.NamedNode(new)
            taken.add(new)

    def moved(term: Term) -> Term:
        return renamed.get(term.value, term) if type(term) is ox.NamedNode else term

    return {
        moved(ox.NamedNode(subject)).value: {p: list(map(moved, own)) for p, own in node.items()}
        for subject, node in nodes.items()
    }


def _require_same_report(old: Nodes, new: Nodes, iri: str, shapes: Shapes, value: str) -> None:
    """Raise CdcLdError if a report has become invalid, or gives other figures."""
    kind = split_report_iri(iri)[1]

    def meaning(nodes: Nodes) -> tuple[object, set[object]]:
        report = kind.from_triples(nodes, iri)
        results = shapes.validate("".join(lines_of(nodes))).results
        broken: set[object] = {(r.path, r.component) for r in results if r.severity == "error"}
        return (report.key, kind.derive and kind.derive(report)), broken

    figures, broken = meaning(old)
    try:
        new_figures, now_broken = meaning(new)
    except (KeyError, ValueError):  # a part that it finds by its code has gone
        new_figures, now_broken = None, broken
    if new_figures != figures or not now_broken <= broken:
        raise CdcLdError(
            f"The text is a part of {quoted(value)}, which the {kind.label} {iri} needs. Give more "
            "of the text, or withdraw that report and erase it whole. Nothing was changed."
        )
