"""Runs shapes with pySHACL, on platforms for which the `shacl` package has no wheel.

It offers the part of that package's interface that `engine` uses, and gives the same results in
the same order.
"""

import re
import threading
from typing import Self

import pyoxigraph as ox
import pyshacl
import rdflib
from pyshacl.errors import ReportableRuntimeError
from rdflib import SH
from rdflib.plugins.sparql.parser import parseQuery

from cdc_ld.validation.fallback_report import Report, read_report
from cdc_ld.validation.fallback_terms import rdflib_graph

_lock = threading.Lock()  # neither pySHACL nor rdflib's SPARQL parser can be shared by threads
_REGEX_TOKEN = re.compile(r"\\.|\[(?:\\.|[^\]\\])*\]|\$", re.DOTALL)


class Shapes:
    """A shapes graph, ready to validate data."""

    def __init__(self, triples: list[ox.Triple]) -> None:
        self._triples = triples
        self._graph = rdflib_graph(triples, is_data=False)
        self._has_targets_in_sparql = (None, SH.target, None) in self._graph
        with _lock:
            _check_queries(self._graph)
        _translate_patterns(self._graph)
        self.validate_text("", "ntriples")  # which finds the mistakes that need no data

    @classmethod
    def from_turtle(cls, text: str) -> Self:
        """Return the shapes in a text. Raises ValueError if they cannot be run."""
        return cls([quad.triple for quad in ox.parse(text, ox.RdfFormat.TURTLE)])

    def validate_text(self, text: str, format: str) -> Report:
        """Validate N-Triples, the only `format`. Raises ValueError if a shape cannot be applied."""
        try:
            data = [quad.triple for quad in ox.parse(text, ox.RdfFormat.N_TRIPLES)]
            with _lock:
                _, report, _ = pyshacl.validate(
                    rdflib_graph(data, is_data=True),
                    shacl_graph=self._graph,
                    advanced=self._has_targets_in_sparql,
                    inplace=True,
                )
        except ReportableRuntimeError as error:
            raise ValueError(error.message) from None
        except Exception as error:  # pySHACL lets the errors of rdflib and of `re` through
            raise ValueError(f"{type(error).__name__}: {error}") from None
        if not isinstance(report, rdflib.Graph):  # pySHACL returns some errors
            raise ValueError(report.message)
        return read_report(report, self._triples, data)


def _check_queries(shapes: rdflib.Graph) -> None:
    """Raise ValueError if a query is not SPARQL. pySHACL would find out only when it runs one."""
    for query in (*shapes.objects(None, SH.select), *shapes.objects(None, SH.ask)):
        try:
            parseQuery(str(query))
        except Exception as error:
            raise ValueError(f"SPARQL error: {error}") from None


def _translate_patterns(shapes: rdflib.Graph) -> None:
    """Check each sh:pattern, and stop its `$` from matching before a last line break."""
    for shape, pattern in list(shapes.subject_objects(SH.pattern)):
        try:
            re.compile(str(pattern))
        except re.error as error:
            raise ValueError(f"invalid sh:pattern {str(pattern)!r}: {error}") from None
        if "m" not in str(shapes.value(shape, SH.flags) or ""):
            strict = _REGEX_TOKEN.sub(lambda m: r"\Z" if m[0] == "$" else m[0], str(pattern))
            shapes.remove((shape, SH.pattern, pattern))
            shapes.add((shape, SH.pattern, rdflib.Literal(strict)))
