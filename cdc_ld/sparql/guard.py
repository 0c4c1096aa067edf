"""Parses a user's query, and refuses one that is too large, is an update, or calls a server.

An engine gets only text that was written from the algebra. So what is checked here is what runs.
"""

from cdc_ld.algebra.binding import with_bindings
from cdc_ld.algebra.names import QUERY_PREFIXES
from cdc_ld.algebra.nodes import ParsedQuery, Service
from cdc_ld.algebra.parser import ParseError, TooDeepError, UpdateError, parse
from cdc_ld.algebra.traversal import walk
from cdc_ld.model.iris import SiteIris
from cdc_ld.settings import Settings
from cdc_ld.sparql.query import Query, QueryError, Refusal

READ_ONLY = "This endpoint is read-only: it answers queries, and takes no updates."
_NO_SERVICE = "SERVICE is not allowed here: a query cannot make this server call another."


def check_length(text: str, settings: Settings) -> None:
    """Raise QueryError if a query is too long."""
    if len(text) > settings.max_query_length:
        raise QueryError(
            f"The query has {len(text):,} characters, and the limit is "
            f"{settings.max_query_length:,}. Split it into several.",
            Refusal.TOO_LONG,
        )


def checked(query: Query, site_iris: SiteIris, settings: Settings) -> ParsedQuery:
    """Return the algebra of a query that may run, or raise QueryError."""
    check_length(query.text, settings)
    prefixes, bindings = QUERY_PREFIXES | dict(query.prefixes), dict(query.bindings)
    try:
        limit = settings.max_query_nesting
        parsed = parse(query.text, f"{site_iris.base}/", prefixes, limit, bindings.keys())
        parsed = with_bindings(parsed, bindings)
    except UpdateError:
        raise QueryError(READ_ONLY) from None
    except TooDeepError:
        message = f"The query nests brackets more than {limit} deep, which is the limit."
        raise QueryError(message) from None
    except ParseError as error:
        raise QueryError(_pointing_at(query.text, error)) from None
    except ValueError as error:
        raise QueryError(f"The bindings do not fit the query: {error}.") from None
    if any(isinstance(node, Service) for node in walk(parsed)):
        raise QueryError(_NO_SERVICE)
    return parsed


def _pointing_at(text: str, error: ParseError) -> str:
    """Return the message for a syntax error, with its line and a pointer to its column."""
    before = text[: error.position].split("\n")
    line, column = len(before), len(before[-1]) + 1
    start = max(0, column - 60)
    shown = text.split("\n")[line - 1][start : start + 100].replace("\t", " ").rstrip()
    pointer = " " * (column - 1 - start) + "^"
    return f"Syntax error at line {line}, column {column}: {error}.\n{shown}\n{pointer}"
