"""A user's query, and the ways in which it can be refused."""

import enum
import re
from dataclasses import dataclass

import pyoxigraph as ox

from cdc_ld.model.errors import CdcLdError

_VOLATILE = re.compile(r"(now|rand|uuid)\s*[(#]", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Query:
    """A query's text, and the graphs that the request chose as its dataset."""

    text: str
    default_graphs: tuple[str, ...] = ()
    named_graphs: tuple[str, ...] = ()
    prefixes: tuple[tuple[str, str], ...] = ()
    """More prefixes that need not be declared. Only the Python API gives these, or bindings."""
    bindings: tuple[tuple[ox.Variable, ox.NamedNode | ox.Literal], ...] = ()

    @property
    def has_dataset(self) -> bool:
        """Return whether the request named any default or named graph."""
        return bool(self.default_graphs or self.named_graphs)

    @property
    def is_repeatable(self) -> bool:
        """Return whether the result can be cached: the query has no NOW, RAND or UUID call."""
        return not _VOLATILE.search(self.text)


class Refusal(enum.IntEnum):
    """The reason that a query got no result. Each value is the HTTP status to answer with."""

    MALFORMED = 400
    NOT_ACCEPTABLE = 406
    TOO_LONG = 413
    TOO_COSTLY = 422
    FAILED = 500
    BUSY = 503
    TIMED_OUT = 504


class QueryError(CdcLdError):
    """A query was refused, or could not be finished."""

    def __init__(self, message: str, refusal: Refusal = Refusal.MALFORMED) -> None:
        super().__init__(message)
        self.refusal = refusal


def result_too_large(max_bytes: int) -> QueryError:
    """Return the error for a result that passes the limit."""
    return QueryError(
        f"The result is larger than the limit of {max_bytes >> 20:,} MB, so none of it is sent. "
        "Ask for less, or take the whole dataset from the downloads.",
        Refusal.TOO_COSTLY,
    )
