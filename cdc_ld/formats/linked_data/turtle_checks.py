"""Checks the nesting and the base IRIs of Turtle or N-Triples before Oxigraph parses it.

Oxigraph copies and frees a nested triple term by recursion, so a deep one ends the process.
"""

import re

from cdc_ld.formats.guards import MAX_DEPTH, MAX_IRI_LENGTH, too_deep
from cdc_ld.model.errors import UnreadableError

_NEXT_BRACKET = re.compile(
    r"""(?:
        [^"'<>\#\\()\[\]{}]++
      | <(?!<)[^<>]*+>
      | \"\"\"(?:[^"\\]++|\\.|"(?!""))*+\"\"\" | "(?:[^"\\]++|\\.)*+"
      | '''(?:[^'\\]++|\\.|'(?!''))*+''' | '(?:[^'\\]++|\\.)*+'
      | \#[^\r\n]*+
      | \\.
    )*+
    (?: (?P<opening><<\(?|[(\[{]) | \)>> | >> | [)\]}] )""",
    re.VERBOSE | re.DOTALL,
)
"""Matches up to the next bracket that is outside IRIs, strings and comments."""

_BASE = re.compile(r"[Bb][Aa][Ss][Ee]\s*+<(?P<scheme>\w++:)?[^<>\s]*+>")


def check_nesting(name: str, text: str) -> None:
    """Raise `UnreadableError` if brackets nest too deeply.

    The scan ends at a string or an IRI that is never closed, where the parser stops too.
    """
    depth = position = 0
    while match := _NEXT_BRACKET.match(text, position):
        depth, position = depth + 1 if match["opening"] else max(depth - 1, 0), match.end()
        if depth > MAX_DEPTH:
            raise too_deep(name)


def check_bases(name: str, text: str) -> None:
    """Raise `UnreadableError` if the base IRI grows long. The parser copies it into each prefix."""
    length = 0
    for match in _BASE.finditer(text):
        length = len(match[0]) + (0 if match["scheme"] else length)
        if length > MAX_IRI_LENGTH:
            reason = f"its base IRI has more than {MAX_IRI_LENGTH:,} characters. Shorten it."
            raise UnreadableError(name, "too-large", reason)
