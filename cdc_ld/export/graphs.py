"""Exports the default graph as JSON-LD, Turtle or N-Triples."""

import json
from collections.abc import Iterator
from typing import BinaryIO

import pyoxigraph as ox

from cdc_ld.export.selection import Selection
from cdc_ld.kinds.registry import LINKS
from cdc_ld.kinds.vocabulary import CONTEXT
from cdc_ld.rdf.jsonld import graph_members
from cdc_ld.rdf.terms import Nodes, lines_of, write_turtle
from cdc_ld.store.documents import documents, submission_iris

_SUBMISSIONS_PER_CHUNK = 1000


def _chunks(selection: Selection) -> Iterator[Nodes]:
    source = selection.source
    for iri in selection.hospital_iris():
        hospital = documents(source, [iri])
        yield hospital
        yield documents(
            source, sorted(t.value for link in LINKS for t in hospital[iri].get(link, ()))
        )
    submissions = [] if selection.hospital else submission_iris(source)
    for start in range(0, len(submissions), _SUBMISSIONS_PER_CHUNK):
        yield documents(source, submissions[start : start + _SUBMISSIONS_PER_CHUNK])


def write_triples(syntax: ox.RdfFormat, selection: Selection, stream: BinaryIO) -> None:
    """Write the selection as Turtle or N-Triples."""
    if syntax == ox.RdfFormat.TURTLE:
        write_turtle(_chunks(selection), stream)
        return
    for nodes in _chunks(selection):
        stream.write("".join(lines_of(nodes)).encode())


def write_jsonld(selection: Selection, stream: BinaryIO) -> None:
    """Write the selection as one JSON-LD document, with one line for each resource."""
    stream.write(f'{{"@context": {json.dumps(CONTEXT)},\n"@graph": ['.encode())
    separator = "\n"
    for nodes in _chunks(selection):
        for member in graph_members(nodes, CONTEXT):
            stream.write((separator + json.dumps(member, ensure_ascii=False)).encode())
            separator = ",\n"
    stream.write(b"\n]}\n")
