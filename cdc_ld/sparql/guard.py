"""Keeps out the queries that must not run: too big, updates, and those that would call a server."""

import re

import pyoxigraph as ox

from cdc_ld.model.vocabulary import PREFIXES
from cdc_ld.settings import Settings
from cdc_ld.sparql.query import QueryError, Refusal
from cdc_ld.sparql.tokens import skeleton, unescaped

READ_ONLY = "This endpoint is read-only: it answers queries, and takes no updates."
_NO_SERVICE = "SERVICE is not allowed here: a query cannot make this server call another."
_BRACKET = re.compile(r"[(\[{]|<<|[)\]}]|>>")
_UPDATE = re.compile(
    r"\s*+((BASE|PREFIX\s*+[^\s:]*+:)\s*+)*+(INSERT|DELETE|LOAD|CLEAR|DROP|CREATE|ADD|MOVE|COPY|WITH)\b",
    re.IGNORECASE,
)
# What Oxigraph's parser says when a query is well formed and still wrong.
_REASON = re.compile(r"Prefix not found|IRI parsing failed|\b[A-Z]\w+(?: [\w*()-]+){4,}")


def check_size(text: str, settings: Settings) -> None:
    """Quick, and safe outside a worker. Deep nesting would crash Oxigraph's parser."""
    if len(text) > settings.max_query_length:
        raise QueryError(
            f"The query has {len(text):,} characters, and the limit is "
            f"{settings.max_query_length:,}. Split it into several.",
            Refusal.TOO_LONG,
        )
    depth = 0
    for bracket in _BRACKET.findall(skeleton(text)):
        depth = depth + 1 if bracket[0] in "([{<" else max(depth - 1, 0)
        if depth > settings.max_query_nesting:
            raise QueryError(
                f"The query nests brackets more than {settings.max_query_nesting} deep, which is "
                "the limit."
            )


def refuse_service(text: str, base: str) -> None:
    """Oxigraph follows every SERVICE, so its own parser has to say whether there is one."""
    refuse_keyword("service", text, base, _NO_SERVICE)


def refuse_keyword(keyword: str, text: str, base: str, message: str) -> None:
    """With one letter changed wherever the word stands, a name or string is as good as before,
    and only the keyword stops parsing. The changed query runs on an empty store, so SERVICE must
    be refused first.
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
        if _first_fault(plain, base) != _first_fault(renamed, base):
            raise QueryError(message) from None
        raise syntax_error(text, error) from None
    except RuntimeError:  # it parsed; the real run will meet the same fault
        return


def _first_fault(text: str, base: str) -> str:
    """Where parsing stops. No query can end in a backtick, so this never runs one."""
    try:
        ox.Store().query(f"{text}\n`", base_iri=base, prefixes=PREFIXES)
    except SyntaxError as error:
        return str(error.msg).partition(": ")[0]
    raise AssertionError("a query that ends in a backtick was parsed")


def syntax_error(text: str, error: SyntaxError) -> QueryError:
    if _UPDATE.match(skeleton(text)):
        return QueryError(READ_ONLY)
    found = re.match(r"error at (\d+):(\d+): (.*)", str(error.msg), re.DOTALL)
    if not found:
        return QueryError(f"Syntax error: {error.msg}")
    line, column, expected = int(found[1]), int(found[2]), found[3]
    reason = _REASON.search(expected)
    # Its list of what it expected names only the last rule that it tried, and misleads.
    why = reason[0] if reason else "the fault is here or shortly before"
    if not skeleton(text).strip():
        why = "the query is empty"
    if why == "Prefix not found":
        why = "a prefix is not declared, or a keyword is misspelled"
    start = max(0, column - 60)
    shown = [*text.split("\n"), ""][line - 1][start : start + 100].replace("\t", " ").rstrip()
    pointer = " " * (column - 1 - start) + "^"
    return QueryError(f"Syntax error at line {line}, column {column}: {why}.\n{shown}\n{pointer}")
