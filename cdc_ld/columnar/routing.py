"""Picks out the queries that Oxigraph answers faster, because they need few triples."""

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import is_grouped, walk
from cdc_ld.columnar.simplification import is_basic
from cdc_ld.kinds.registry import KINDS, LINKS

_IDS = [ox.NamedNode(kind.hospital_field.iri) for kind in KINDS.values() if kind.hospital_field]
_LINKS = [ox.NamedNode(link) for link in LINKS]
_MAX_FIRST_ROWS = 10_000


def reason_for_oxigraph(query: n.ParsedQuery) -> str | None:
    """Return why a query is better left to Oxigraph, or None."""
    select, parts = query.select, query.select.where.parts
    if query.has_dataset:
        return "it chooses its own graphs"
    if any(isinstance(node, n.Exists) for node in walk(select)):
        return None
    required = [triple for p in parts if isinstance(p, n.Triples) for triple in p.triples]
    optional = [p.group for p in parts if isinstance(p, n.Optional) and is_basic(p.group)]
    if not all(
        isinstance(p, n.Triples | n.Bind) or getattr(p, "group", 0) in optional for p in parts
    ):
        return None
    if _is_lookup(required, [node for node in walk(tuple(optional)) if isinstance(node, n.Triple)]):
        return "it looks up one hospital or resource, which Oxigraph does faster"
    is_few = select.limit is not None and select.limit <= _MAX_FIRST_ROWS
    needs_all = select.order or select.modifier or select.where.filters or is_grouped(select)
    if is_few and not needs_all:
        return "it has LIMIT and no ORDER BY, so that Oxigraph can stop early"
    return None


def _is_lookup(required: list[n.Triple], optional: list[n.Triple]) -> bool:
    """Return whether patterns lead out from one IRI or hospital id, to at most its own reports."""
    by_id = [
        t.subject for t in required if t.predicate in _IDS and isinstance(t.object, ox.Literal)
    ]
    reached = {*by_id, *(t.subject for t in required if isinstance(t.subject, ox.NamedNode))}
    fans, waiting = len(by_id), required + optional
    while reached and waiting:
        for triple in waiting:
            has_link = any(step in _LINKS for step in walk(triple.predicate))
            if triple.predicate in _LINKS and triple.object in reached:
                reached.add(triple.subject)
                break
            is_forward = not any(getattr(s, "operator", "/") != "/" for s in walk(triple.predicate))
            if triple.subject in reached and is_forward:
                # Only a hospital that is named may lead to all of its reports.
                fans += has_link * (1 if isinstance(triple.subject, ox.NamedNode) else 2)
                reached.add(triple.object)
                break
        else:
            return False
        waiting.remove(triple)
    return bool(reached) and fans <= 1
