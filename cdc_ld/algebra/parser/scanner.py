"""Reads a query's tokens one at a time, and limits how deeply its brackets nest."""

import re
import sys
from functools import cache
from typing import NoReturn

from cdc_ld.algebra.names import AGGREGATES, BUILT_INS

UPDATES = ("INSERT", "DELETE", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY", "WITH")
_CLAUSES = """BASE PREFIX VERSION SELECT ASK CONSTRUCT DESCRIBE DISTINCT REDUCED AS FROM NAMED WHERE
    GROUP BY HAVING ORDER ASC DESC LIMIT OFFSET VALUES UNDEF OPTIONAL MINUS LATERAL UNION GRAPH
    SERVICE SILENT FILTER BIND NOT IN EXISTS SEPARATOR TRUE FALSE"""
_KEYWORDS = sorted([*_CLAUSES.split(), *BUILT_INS, *AGGREGATES, *UPDATES], key=len, reverse=True)

_LETTER = (
    r"A-Za-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    r"\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_START = rf"{_LETTER}_0-9"
_INNER = rf"{_START}\xb7\u0300-\u036f\u203f\u2040"
_REST = rf"(?:\.*+[{_INNER}-])*+"
_LOCAL_ESCAPE = r"%[0-9A-Fa-f]{2}|\\[_~.!$&'()*+,;=/?#@%-]"
_LOCAL = rf"(?:[{_START}:]|{_LOCAL_ESCAPE})(?:\.*+(?:[{_INNER}:-]|{_LOCAL_ESCAPE}))*+"
_TOKENS = {
    "variable": rf"[?$][{_START}][{_INNER}]*+",
    "name": rf"(?:[{_LETTER}]{_REST})?+:(?:{_LOCAL})?+",
    "keyword": rf"(?ai:{'|'.join(_KEYWORDS)})|a",
    "iri": r"""<(?:[^<>"{}|^`\\\x00-\x20]|\\[uU])*+>""",
    "string": "|".join(
        rf"{q * 3}(?:[^{q}\\]|\\.|{q}(?!{q}{q}))*+{q * 3}|{q}(?:[^{q}\\\n\r]|\\.)*+{q}"
        for q in "\"'"
    ),
    "number": r"(?:[0-9]++\.?+[0-9]*+|\.[0-9]++)[eE][+-]?[0-9]++|[0-9]*+\.[0-9]++|[0-9]++",
    "blank": rf"_:[{_START}]{_REST}",
    "language": r"@[A-Za-z]++(?:-[A-Za-z0-9]++)*+(?:--[A-Za-z]++)?+",
    "symbol": r"<<\(|\)>>|<<|>>|\{\||\|\}|\^\^|\|\||&&|[!<>]=|[{}()\[\].,;*/+!?^|=<>~-]",
    "end": r"\Z",
    "other": r"\w++|.",
}
_OPENING = frozenset(("(", "[", "{", "<<", "<<(", "{|"))
_CLOSING = frozenset((")", "]", "}", ">>", ")>>", "|}"))
_FRAMES_PER_LEVEL = 25


@cache
def _token() -> re.Pattern[str]:
    """Return the pattern of any token. Compiling it is slow, so that waits until it is needed."""
    choices = "|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _TOKENS.items())
    return re.compile(rf"(?:[ \t\r\n]++|#[^\r\n]*+)*+(?:{choices})", re.DOTALL)


class ParseError(ValueError):
    """A query is not valid SPARQL. `position` is the index of the fault in its text."""

    def __init__(self, reason: str, position: int) -> None:
        super().__init__(reason)
        self.position = position


class TooDeepError(ParseError):
    """A query nests more deeply than the limit."""


class UpdateError(ParseError):
    """The text is an update, not a query."""


class Scanner:
    """The next token of a query.

    Attributes:
        kind: The token's key in `_TOKENS`. For a keyword, in capitals, or a symbol, it is the text.
        text: The token as it was written.
        start: Its position in the query.
    """

    def __init__(self, text: str, max_depth: int) -> None:
        self.source = text
        self._max_depth = max_depth
        self._depth = 0
        self.scan(0)

    def scan(self, position: int) -> None:
        """Make the token that follows this position the next one."""
        found = _token().match(self.source, position)
        assert found is not None and found.lastgroup is not None
        self.kind: str = found.lastgroup
        self.text: str = found[self.kind]
        self.start, self.end = found.span(self.kind)
        if self.kind in ("keyword", "symbol"):
            self.kind = self.text.upper()

    def advance(self) -> str:
        """Consume the next token, and return its text."""
        text = self.text
        if self.kind in _OPENING:
            self.nest(1)
        elif self.kind in _CLOSING:
            self.nest(-1)
        self.scan(self.end)
        return text

    def nest(self, levels: int) -> None:
        """Go deeper or, with a negative number, come back. Raise TooDeepError past the limit."""
        self._depth += levels
        if self._depth > self._max_depth:
            raise TooDeepError(f"it nests more than {self._max_depth} deep", self.start)
        # The parser, and every later pass over the algebra, recurses a few times for each level.
        if (needed := 500 + self._depth * _FRAMES_PER_LEVEL) > sys.getrecursionlimit():
            sys.setrecursionlimit(needed)

    def accept(self, kind: str) -> bool:
        """Consume the next token if it is of this kind, and return whether it was."""
        if self.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str, wanted: str = "") -> str:
        """Consume a token of this kind and return its text. An error calls it `wanted`."""
        if self.kind != kind:
            self.fail(wanted or (kind if kind.isalpha() else f'"{kind}"'))
        return self.advance()

    def fail(self, wanted: str) -> NoReturn:
        """Raise ParseError, saying that `wanted` should have come next."""
        word = re.compile(r"\w+").match(self.source, self.start)
        text = word[0] if word else self.text
        found = f'"{text[:30]}"' if text else "the end of the query"
        if text in ("'", '"'):
            found = "a string that is not closed"
        raise ParseError(f"expected {wanted}, but found {found}", self.start)
