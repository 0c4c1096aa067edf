"""Reads a query's tokens on demand. The parser says what may come next, so `<` is unambiguous."""

import re
from datetime import date
from decimal import Decimal
from functools import cache
from itertools import count
from typing import Any

from cdc_ld.columnar import algebra as a
from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.model.vocabulary import PREFIXES, XSD

_SPACE = re.compile(r"(?:[ \t\r\n]+|#[^\r\n]*)*")
# Only ASCII names are supported. A name that continues with another character must not match.
_ENDS = r"(?![\w:%\\\x80-\U0010ffff-])"
IRI = r"<([^<>\"{}|^`\\\x00-\x20]*)>"
PREFIX = r"([A-Za-z][A-Za-z0-9]*)?:"
VARIABLE = r"[?$]([A-Za-z0-9_]++)(?![\x80-\U0010ffff])"
_PREFIXED = rf"{PREFIX}((?:[A-Za-z0-9_][A-Za-z0-9_-]*+)?+){_ENDS}(?!\.+[\w:%\\\x80-\U0010ffff-])"
_STRING = r"""(?:"(?!"")([^"\\\x00-\x1f]*)"|'(?!'')([^'\\\x00-\x1f]*)')"""
_NUMBER = r"(-?[0-9]++(\.[0-9]++)?+)(?!\.?[eE])"
_LEXICAL: dict[str, tuple[str, Any]] = {
    XSD.integer: (r"-?[0-9]{1,18}", int),
    XSD.decimal: (r"-?[0-9]{1,15}(\.[0-9]{1,12})?", Decimal),
    XSD.date: (r"[12][0-9]{3}-[0-9]{2}-[0-9]{2}", date.fromisoformat),
    XSD.boolean: ("true|false", lambda text: text == "true"),
    XSD.string: (".*", str),
}


@cache
def _compiled(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern)


class Scanner:
    """A position in a query's text, which moves past tokens, spaces and comments."""

    def __init__(self, text: str) -> None:
        self.prefixes = dict(PREFIXES)
        self._text = text
        self._numbers = count()
        self._skip(0)

    def _skip(self, position: int) -> None:
        space = _SPACE.match(self._text, position)
        assert space is not None
        self._position = space.end()

    def peek(self, pattern: str) -> re.Match[str] | None:
        """Return the match of a pattern at the current position, or None, without moving."""
        return _compiled(pattern).match(self._text, self._position)

    def accept(self, pattern: str) -> re.Match[str] | None:
        """Consume a pattern and return its match, or return None if it is not next."""
        if found := self.peek(pattern):
            self._skip(found.end())
        return found

    def expect(self, pattern: str) -> re.Match[str]:
        """Consume a pattern and return its match, or raise Unsupported if it is not next."""
        if found := self.accept(pattern):
            return found
        raise Unsupported(f"what starts with {self._text[self._position :][:12]!r}")

    def keyword(self, words: str) -> str | None:
        """Consume one of the `|`-separated `words` and return it in capitals, or return None."""
        found = self.accept(rf"(?ai:{words}){_ENDS}")
        return found[0].upper() if found else None

    def fresh_variable(self) -> a.Var:
        """Return a new variable, whose name no query can use."""
        return a.Var(f" {next(self._numbers)}")

    def term(self) -> a.Term:
        """Consume and return a variable, a literal or an IRI."""
        if found := self.accept(VARIABLE):
            return a.Var(found[1])
        if found := self.accept(_NUMBER):
            return _constant(found[1], XSD.decimal if found[2] else XSD.integer)
        if found := self.accept(_STRING):
            datatype = self.iri().value if self.accept(r"\^\^") else XSD.string
            return _constant(found[1] or found[2] or "", datatype)
        if found := self.accept(f"(true|false){_ENDS}"):
            return _constant(found[1], XSD.boolean)
        return self.iri()

    def iri(self) -> a.Iri:
        """Consume a full IRI or a prefixed name, and return the IRI."""
        if found := self.accept(IRI):
            iri = found[1]
        else:
            found = self.expect(_PREFIXED)
            iri = self.prefixes.get(found[1] or "", "") + found[2]
        if not iri.startswith(("http://", "https://")) or "/." in iri:
            raise Unsupported("an IRI that has to be resolved")
        return a.Iri(iri)


def _constant(text: str, datatype: str) -> a.Constant:
    pattern, convert = _LEXICAL.get(datatype, ("(?!)", None))
    try:
        if re.fullmatch(pattern, text):
            return a.Constant(convert(text))
    except ValueError:
        pass
    raise Unsupported(f"a literal of the type {datatype}")
