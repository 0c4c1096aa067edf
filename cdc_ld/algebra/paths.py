"""Writes property paths out as plain patterns, as far as that is possible."""

from collections.abc import Iterator, Sequence

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.traversal import new_variable


def without_paths(triple: n.Triple) -> Iterator[n.Triples | n.Union]:
    """Yield the patterns that a triple stands for. Only a path with `*`, `+` or `?` remains."""
    start, path, end = triple.subject, triple.predicate, triple.object
    if not isinstance(path, n.Path) or path.operator in "*+?":
        yield n.Triples((triple,))
    elif path.operator == "^":
        yield from without_paths(n.Triple(end, path.parts[0], start))
    elif path.operator == "/":
        stops = [start, *(new_variable() for _ in path.parts[1:]), end]
        for subject, step, target in zip(stops, path.parts, stops[1:], strict=False):
            yield from without_paths(n.Triple(subject, step, target))
    elif path.operator == "|":
        choices = (without_paths(n.Triple(start, choice, end)) for choice in path.parts)
        yield n.Union(tuple(n.Group(tuple(choice)) for choice in choices))
    else:
        forward = [part for part in path.parts if isinstance(part, ox.NamedNode)]
        backward = [part.parts[0] for part in path.parts if isinstance(part, n.Path)]
        groups = [_other_than(forward, start, end)] if forward or not backward else []
        yield n.Union((*groups, *([_other_than(backward, end, start)] if backward else [])))


def _other_than(excluded: Sequence[object], start: n.Term, end: n.Term) -> n.Group:
    link, iris = new_variable(), [iri for iri in excluded if isinstance(iri, ox.NamedNode)]
    test = n.Call("!", (n.Call("IN", (link, *iris)),))
    return n.Group((n.Triples((n.Triple(start, link, end),)),), (test,))
