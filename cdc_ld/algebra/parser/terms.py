"""Parses variables, IRIs, literals and blank nodes."""

import re
from collections.abc import Mapping
from itertools import count

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.parser.scanner import ParseError, Scanner
from cdc_ld.model.vocabulary import XSD, with_http_schema

IRIS = ("iri", "name")
LITERALS = ("string", "number", "TRUE", "FALSE", "+", "-")

_ESCAPE = re.compile(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))", re.DOTALL)
_CHARACTERS = dict(zip("tbnrf\"'\\", "\t\b\n\r\f\"'\\", strict=True))
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")
_MAX_IRI_CHARACTERS = 50_000_000  # each prefixed name copies its namespace, which may be long


class TermParser(Scanner):
    """A scanner that also reads terms."""

    def __init__(
        self, text: str, max_depth: int, base: str | None, prefixes: Mapping[str, str]
    ) -> None:
        super().__init__(text, max_depth)
        self.base = base
        self.prefixes = dict(prefixes)
        self._blank_numbers = count()
        self._iri_characters = 0

    def variable(self) -> ox.Variable:
        """Read a variable."""
        return ox.Variable(self.expect("variable", "a variable")[1:])

    def variable_or_iri(self) -> ox.Variable | ox.NamedNode:
        """Read a variable or an IRI."""
        if self.kind not in ("variable", *IRIS):
            self.fail("a variable or an IRI")
        return self.variable() if self.kind == "variable" else self.iri()

    def new_blank_node(self) -> ox.BlankNode:
        """Return a blank node that the query does not have yet."""
        return ox.BlankNode(f"b{next(self._blank_numbers)}")

    def iri(self) -> ox.NamedNode:
        """Read an IRI in angle brackets, or a prefixed name."""
        start = self.start
        if self.kind == "name":
            prefix, _, local = self.text.partition(":")
            if prefix not in self.prefixes:
                reason = "a prefix is not declared, or a keyword is misspelled"
                raise ParseError(reason, self.end)
            self.advance()
            text = self.prefixes[prefix] + local.replace("\\", "")
        else:
            text = self.iri_reference()
        self._iri_characters += len(text)
        if self._iri_characters > _MAX_IRI_CHARACTERS:
            raise ParseError("the query's IRIs are too long in all", start)
        try:
            return ox.NamedNode(with_http_schema(text))
        except ValueError as error:
            raise ParseError(f"this IRI is not valid ({error})", start) from None

    def iri_reference(self) -> str:
        """Read an IRI in angle brackets, and return it resolved against the base."""
        start = self.start
        written = self.expect("iri", "an IRI")
        try:
            if _SCHEME.match(written, 1):
                return ox.NamedNode(_unescaped(written[1:-1], start)).value
            triple = f"<urn:s> <urn:p> {written} ."
            quad = next(ox.parse(triple, ox.RdfFormat.TURTLE, base_iri=self.base))
            assert isinstance(quad.object, ox.NamedNode)
            return quad.object.value
        except (ValueError, SyntaxError) as error:
            reason = str(error.args[0]).rpartition(": ")[2]
            raise ParseError(f"this IRI is not valid ({reason})", start) from None

    def string(self) -> str:
        """Read a string, and return its value."""
        start, written = self.start, self.expect("string", "a string")
        quotes = 3 if written[:3] in ('"""', "'''") else 1
        return _unescaped(written[quotes:-quotes], start)

    def is_at_signed_number(self) -> bool:
        """Return whether the next token is a sign that is part of a number."""
        following = self.source[self.end : self.end + 2]
        return self.kind in ("+", "-") and re.match(r"\.?[0-9]", following) is not None

    def literal(self) -> ox.Literal:
        """Read a string with its language or datatype, a number or a boolean."""
        if self.kind in ("TRUE", "FALSE"):
            return n.typed(self.advance().lower(), XSD.boolean)
        if self.kind != "string":
            sign = self.advance() if self.is_at_signed_number() else ""
            text = sign + self.expect("number", "a value")
            datatype = XSD.decimal if "." in text else XSD.integer
            return n.typed(text, XSD.double if "e" in text.lower() else datatype)
        start, text = self.start, self.string()
        datatype_iri = self.iri() if self.accept("^^") else None
        tag = self.advance()[1:] if self.kind == "language" and not datatype_iri else ""
        language, _, direction = tag.partition("--")
        try:
            return ox.Literal(
                text,
                datatype=datatype_iri,
                language=language or None,
                direction=ox.BaseDirection(direction) if direction else None,
            )
        except ValueError as error:
            raise ParseError(f"this literal is not valid ({error})", start) from None

    def constant(self, wanted: str = "a value") -> n.Constant:
        """Read an IRI or a literal. An error calls it `wanted`."""
        if self.kind not in (*IRIS, *LITERALS):
            self.fail(wanted)
        return self.iri() if self.kind in IRIS else self.literal()


def _unescaped(text: str, position: int) -> str:
    def character(escape: re.Match[str]) -> str:
        if escape[3] in _CHARACTERS:
            return _CHARACTERS[escape[3]]
        code = int(escape[1] or escape[2] or "D800", 16)
        if 0xD800 <= code <= 0xDFFF or code > 0x10FFFF:
            hint = " Write a backslash as two" if escape[3] else ""
            raise ParseError(f"{escape[0]} is not a valid escape.{hint}".rstrip("."), position)
        return chr(code)

    return _ESCAPE.sub(character, text)
