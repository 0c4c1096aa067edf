"""Measures the nesting of Turtle or N-Triples before Oxigraph parses it.

Oxigraph copies and frees a nested triple term by recursion, so a deep one ends the process.
"""

import re

from cdc_ld.formats.guards import MAX_DEPTH, too_deep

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


def check_nesting(name: str, text: str) -> None:
    """Raise `UnreadableError` if brackets nest too deeply.

    The scan ends at a string or an IRI that is never closed, where the parser stops too.
    """
    depth = position = 0
    while match := _NEXT_BRACKET.match(text, position):
        depth, position = depth + 1 if match["opening"] else max(depth - 1, 0), match.end()
        if depth > MAX_DEPTH:
            raise too_deep(name)
