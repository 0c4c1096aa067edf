"""Looks for damage in an Oxigraph store that has no checksums of ours.

RocksDB has a checksum for each block, and tests it when it reads the block. Oxigraph reports a
failure from a plain scan, but a SPARQL query that meets one may never end.
"""

import struct
from pathlib import Path
from typing import Any

import pyoxigraph as ox

_BLOCK_BYTES = 32 << 10
_HEADER = struct.Struct("<IHB")
"""What starts each record of a RocksDB log: its checksum, its length and its type."""
_RECORD_TYPES = range(1, 5)
_IN_ANY_GRAPH = "SELECT * { GRAPH ?g { ?s ?p ?o } }"


def require_whole_manifest(graph: Path) -> None:
    """Raise OSError if the last record of RocksDB's list of its files is cut short.

    A damaged length looks like that. RocksDB takes it for a crash, and silently opens the store
    as it was before that record.
    """
    name = (graph / "CURRENT").read_text(encoding="ascii", errors="replace").strip()
    content, offset = (graph / name.replace("\0", "")).read_bytes(), 0
    while offset + _HEADER.size <= len(content):
        _, length, type = _HEADER.unpack_from(content, offset)
        if type not in _RECORD_TYPES:
            break
        offset += _HEADER.size + length
        if offset < len(content) and (rest := -offset % _BLOCK_BYTES) < _HEADER.size:
            offset += rest
    if offset != len(content):
        raise OSError(f"{name} has a damaged record")


def read_every_index(store: ox.Store) -> None:
    """Read each quad through each of Oxigraph's indexes. Raises OSError or RuntimeError if damaged.

    A pattern chooses the index, so there is one pass for each sort of pattern.
    """
    for graph in (ox.DefaultGraph(), *store.named_graphs()):
        _read_graph(store, graph)
    named = (quad for graph in store.named_graphs() for quad in _quads(store, graph=graph))
    subjects, predicates, objects = set(), set(), set()
    for subject, predicate, target, _ in named:
        subjects.add(subject)
        predicates.add(predicate)
        objects.add(target)
    # Three more indexes serve the patterns that leave the named graph open.
    for variable, terms in (("s", subjects), ("p", predicates), ("o", objects)):
        for term in terms:
            _count(store.query(_IN_ANY_GRAPH, substitutions={ox.Variable(variable): term}))


def _read_graph(store: ox.Store, graph: Any) -> None:
    predicates, objects, total = set(), set(), 0
    for quad in _quads(store, graph=graph):
        predicates.add(quad.predicate)
        objects.add(quad.object)
        total += 1
    by_predicate = sum(_count(_quads(store, predicate=each, graph=graph)) for each in predicates)
    # Asked for a number whose last byte is 255, such as 511, Oxigraph gives larger ones too.
    by_object = sum(
        quad.object == each for each in objects for quad in _quads(store, target=each, graph=graph)
    )
    if not total == by_predicate == by_object:
        raise OSError("its indexes do not have the same triples")


def _quads(store: ox.Store, graph: Any, predicate: Any = None, target: Any = None) -> Any:
    return store.quads_for_pattern(None, predicate, target, graph)


def _count(found: Any) -> int:
    return sum(1 for _ in found)
