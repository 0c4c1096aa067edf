"""A rough tokenizer for SPARQL, which tells IRIs, strings and comments from the other text.

It has to guess where `<` means less-than, so the server's safety must not depend on it.
"""

import re
from collections.abc import Iterator, Mapping

from cdc_ld.model.fields import SCHEMA_IRI

_ESCAPE = r"\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}"
# Before these, `<` is less-than, as in `?a<?b&&?b>0`. Few relative IRIs start this way.
_OPERAND = r"[?$('!+0-9-]|[\w:]*+\("
_OPAQUE = re.compile(
    "|".join(
        (
            rf"""(?P<iri><(?!{_OPERAND})(?:[^<>"{{}}|^`\\\x00-\x20]|{_ESCAPE})*+>)""",
            r'"""(?:[^"\\]|\\.|"(?!""))*+(?:"""|\Z)',
            r"'''(?:[^'\\]|\\.|'(?!''))*+(?:'''|\Z)",
            r'"(?:[^"\\\n\r]|\\.)*+"?',
            r"'(?:[^'\\\n\r]|\\.)*+'?",
            r"#[^\n\r]*+",
            r"\\.",  # an escaped character in a prefixed name
        )
    ),
    re.DOTALL,
)
_HTTPS_SCHEMA = re.compile(r"<https://schema\.org(?=[/>])")
_MAX_NAMESPACE_LENGTH = 200  # limits memory, since each prefixed name copies its namespace
_TEMPLATE = re.compile(r"CONSTRUCT\s*+\{[^{}]*+\}", re.IGNORECASE)
_NAME = re.compile(
    r"\bPREFIX\s++(?P<declared>[\w.-]*+):\s*+<(?P<namespace>[^<>\s]*+)>"
    rf"|<(?!{_OPERAND})(?P<iri>[^<>\s]*+)>"
    r"|(?<![\w.-])(?P<prefix>[\w-]*+):(?P<local>[\w-]++)",
    re.IGNORECASE,
)


def masked(text: str) -> str:
    """Return the text with a space in place of each IRI, string and comment."""
    return _OPAQUE.sub(" ", text)


def positions_of(symbol: str, text: str) -> list[int]:
    """Return the positions of a character outside IRIs, strings and comments."""
    blanked = _OPAQUE.sub(lambda token: " " * len(token[0]), text)
    return [position for position, character in enumerate(blanked) if character == symbol]


def mentioned_iris(text: str, predeclared: Mapping[str, str]) -> Iterator[str]:
    """Yield the IRIs that a query names, prefixed or in full, outside a CONSTRUCT template."""
    prefixes = dict(predeclared)
    code = _TEMPLATE.sub(" ", _OPAQUE.sub(lambda token: token["iri"] or " ", text))
    for name in _NAME.finditer(code):
        if name["namespace"] is not None:
            prefixes[name["declared"]] = name["namespace"][:_MAX_NAMESPACE_LENGTH]
        elif name["iri"]:
            yield unescaped(name["iri"])
        elif name["prefix"] in prefixes:
            yield prefixes[name["prefix"]] + name["local"]


def with_http_schema_iris(text: str) -> str:
    """Return the query with each https://schema.org IRI spelled with http, as the data has it."""

    def respelled(token: re.Match[str]) -> str:
        iri = unescaped(token["iri"] or "")
        if not _HTTPS_SCHEMA.match(iri):
            return token[0]
        # Padded to its old length, so that a syntax error still has the user's own column.
        return _HTTPS_SCHEMA.sub(f"<{SCHEMA_IRI[:-1]}", iri).rjust(len(token[0]))

    return _OPAQUE.sub(respelled, text) if "schema.org" in text or "\\" in text else text


def unescaped(text: str) -> str:
    """Return the text with Unicode escapes of ASCII letters, digits and `:/.` decoded."""

    def character(escape: re.Match[str]) -> str:
        code = int(escape[0][2:] or "5C", 16)
        return (
            chr(code) if code < 128 and (chr(code).isalnum() or chr(code) in ":/.") else escape[0]
        )

    return re.sub(rf"\\\\|{_ESCAPE}", character, text)  # a doubled backslash starts no escape
