"""A recursive-descent parser for SPARQL 1.1 queries, and for the extensions that Oxigraph runs.

Each module adds one part of the grammar to the class before it: `scanner`, `terms`, `triples`,
`expressions`, `patterns` and `queries`.
"""

from collections.abc import Collection, Mapping

import pyoxigraph as ox

from cdc_ld.algebra.nodes import ParsedQuery
from cdc_ld.algebra.parser.queries import QueryParser
from cdc_ld.algebra.parser.scanner import ParseError, TooDeepError, UpdateError

__all__ = ["ParseError", "TooDeepError", "UpdateError", "parse"]


def parse(
    text: str,
    base: str | None = None,
    prefixes: Mapping[str, str] | None = None,
    max_depth: int = 200,
    bound: Collection[ox.Variable] = (),
) -> ParsedQuery:
    """Return the algebra of a query, or raise ParseError.

    `prefixes` need not be declared. The variables `bound` will be given values, so they need not
    be grouped. Every https://schema.org/ IRI is respelled with http.
    """
    return QueryParser(text, max_depth, base, prefixes or {}).query(set(bound))
