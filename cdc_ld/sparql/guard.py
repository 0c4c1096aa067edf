"""Refuses queries that must not run: oversized ones, updates, and those that call a server."""

import re

import pyoxigraph as ox

from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.settings import Settings
from cdc_ld.sparql.query import QueryError, Refusal
from cdc_ld.sparql.tokens import masked, unescaped

READ_ONLY = "This endpoint is read-only: it answers queries, and takes no updates."
_NO_SERVICE = "SERVICE is not allowed here: a query cannot make this server call another."
_BRACKET = re.compile(r"[(\[{]|<<|[)\]}]|>>")
_UPDATE = re.compile(
    r"\s*+((BASE|PREFIX\s*+[^\s:]*+:)\s*+)*+(INSERT|DELETE|LOAD|CLEAR|DROP|CREATE|ADD|MOVE|COPY|WITH)\b",
    re.IGNORECASE,
)
# The reasons that Oxigraph's parser gives when a query fits the grammar but is still invalid.
_REASON = re.compile(r"Prefix not found|IRI parsing failed|\b[A-Z]\w+(?: [\w*()-]+){4,}")


def check_size(text: str, settings: Settings) -> None:
    """Raise QueryError if a query is too long or nests brackets too deeply.

    Deep nesting would crash Oxigraph's parser. This check is quick and does not use that parser, so
    it is safe outside a worker.
    """
    if len(text) > settings.max_query_length:
        raise QueryError(
            f"The query has {len(text):,} characters, and the limit is "
            f"{settings.max_query_length:,}. Split it into several.",
            Refusal.TOO_LONG,
        )
    depth = 0
    for bracket in _BRACKET.findall(masked(text)):
        depth = depth + 1 if bracket[0] in "([{<" else max(depth - 1, 0)
        if depth > settings.max_query_nesting:
            raise QueryError(
                f"The query nests brackets more than {settings.max_query_nesting} deep, which is "
                "the limit."
            )


def refuse_service(text: str, base: str) -> None:
    """Raise QueryError if a query has a SERVICE clause, which Oxigraph would always follow."""
    refuse_keyword("service", text, base, _NO_SERVICE)


def refuse_keyword(keyword: str, text: str, base: str, message: str) -> None:
    """Raise QueryError with `message` if Oxigraph's parser reads `keyword` as a keyword.

    The check changes one letter wherever the word appears. A name or a string stays valid, but the
    keyword no longer parses. The changed query runs on an empty store, so refuse SERVICE before any
    other keyword.
    """
    start, middle, end = keyword[:-2], keyword[-2], keyword[-1]
    plain, words = unescaped(text), re.compile(f"({start})({middle})({end})", re.IGNORECASE)
    if not words.search(plain):
        return
    lower = plain.lower()
    letter = next((c for c in "qxzjkwy" if start + c + end not in lower), "q")

    def changed(word: re.Match[str]) -> str:
        return word[1] + (letter if word[2].islower() else letter.upper()) + word[3]

    renamed = words.sub(changed, plain)
    try:
        ox.Store().query(renamed, base_iri=base, prefixes=PREFIXES)
    except SyntaxError as error:
        if _first_error_position(plain, base) != _first_error_position(renamed, base):
            raise QueryError(message) from None
        raise syntax_error(text, error) from None
    except RuntimeError:  # it parsed; the real run will report the same error
        return


def _first_error_position(text: str, base: str) -> str:
    """Return where parsing stops. A backtick is appended, so the query never runs."""
    try:
        ox.Store().query(f"{text}\n`", base_iri=base, prefixes=PREFIXES)
    except SyntaxError as error:
        return str(error.msg).partition(": ")[0]
    raise AssertionError("a query that ends in a backtick was parsed")


def syntax_error(text: str, error: SyntaxError) -> QueryError:
    """Return Oxigraph's syntax error as a QueryError that points at the line and column."""
    if _UPDATE.match(masked(text)):
        return QueryError(READ_ONLY)
    found = re.match(r"error at (\d+):(\d+): (.*)", str(error.msg), re.DOTALL)
    if not found:
        return QueryError(f"Syntax error: {error.msg}")
    line, column, expected = int(found[1]), int(found[2]), found[3]
    reason = _REASON.search(expected)
    # Oxigraph's list of expected tokens is misleading: it covers only the last rule that it tried.
    why = reason[0] if reason else "the fault is here or shortly before"
    if not masked(text).strip():
        why = "the query is empty"
    if why == "Prefix not found":
        why = "a prefix is not declared, or a keyword is misspelled"
    start = max(0, column - 60)
    shown = [*text.split("\n"), ""][line - 1][start : start + 100].replace("\t", " ").rstrip()
    pointer = " " * (column - 1 - start) + "^"
    return QueryError(f"Syntax error at line {line}, column {column}: {why}.\n{shown}\n{pointer}")
