"""REGEX and REPLACE, for patterns that mean the same to DuckDB's RE2 as to Oxigraph."""

import re

from cdc_ld.columnar.sql import Unsupported, fall_back, let, quote
from cdc_ld.columnar.values import BOOLEAN, STRING, Option, total
from cdc_ld.xpath.functions import is_valid_regex, replacement_parts

# RE2's own classes know only ASCII.
_CLASSES = {
    "d": r"\p{Nd}",
    "s": r"\t-\r\x{85}\p{Z}",
    "w": r"\p{L}\p{Nl}\p{M}\p{Nd}\p{Pc}",
}
_ESCAPE = r"\\[dswnrt\\|.?*+(){}\[\]^$/-]|\\p\{[A-Z][a-z]?\}"
_TOKEN = re.compile(
    rf"(?P<set>\[\^?(?:{_ESCAPE}|-(?!-)|&(?!&)|[^\\\[\]&~-])+\])|{_ESCAPE}|\\[DSWb]"
    r"|(?:[?*+]|\{\d{1,3}(?:,\d{0,3})?\})\??(?![?*+{])|\((?:\?:|(?!\?))|[^\\\[\]{}?*+(]"
)


def _translated(pattern: str, flags: str) -> str:
    """Return a pattern, with its flags, in RE2's syntax."""
    if not is_valid_regex(pattern, flags):
        raise Unsupported("a regular expression is not valid")
    if "q" not in flags and (inline := re.match(r"\(\?([ism]+)\)", pattern)):
        pattern, flags = pattern[inline.end() :], flags + inline[1]
    if not set(flags) <= set("ismq"):
        raise Unsupported("a regular expression has a flag other than i, s, m and q")
    options = "".join(sorted(set(flags) - {"q"}))
    start = f"(?{options})" if options else ""
    if "q" in flags:
        return start + re.sub(r"[!-/:-@\[-^`{-~]", r"\\\g<0>", pattern)
    tokens = list(_TOKEN.finditer(pattern))
    if "".join(token[0] for token in tokens) != pattern:
        raise Unsupported("a regular expression has unusual syntax")
    return start + "".join(map(_token, tokens))


def _token(token: re.Match[str]) -> str:
    if token["set"]:
        return re.sub(r"\\(.)", lambda escape: _CLASSES.get(escape[1], escape[0]), token[0])
    letter = token[0][1:] if token[0].startswith("\\") else ""
    if letter.lower() in _CLASSES:
        return f"[{'^' * letter.isupper()}{_CLASSES[letter.lower()]}]"
    return token[0]


def _checked(text: Option, pattern: str) -> str:
    """Return SQL for the text, which fails if RE2 could misplace a word boundary in it."""
    if r"\b" not in pattern:
        return text.sql
    failure = fall_back("it looks for a word boundary in text that is not ASCII")
    return let(lambda x: f"if(strlen({x}) > length({x}), {failure}, {x})", text.sql)


def matches(text: Option, pattern: str, flags: str = "") -> Option | None:
    """Return REGEX, for a constant pattern and flags."""
    sql = f"regexp_matches({_checked(text, pattern)}, {quote(_translated(pattern, flags))})"
    return total(BOOLEAN, sql) if text.type == STRING else None


def replaced(text: Option, pattern: str, replacement: str, flags: str = "") -> Option | None:
    """Return REPLACE, for a constant pattern, replacement and flags."""
    parts = replacement_parts(replacement, pattern, flags)
    if any(isinstance(part, int) and part > 9 for part in parts):
        raise Unsupported("REPLACE uses more than nine groups")
    written = "".join(f"\\{p}" if isinstance(p, int) else p.replace("\\", "\\\\") for p in parts)
    arguments = (_checked(text, pattern), quote(_translated(pattern, flags)), quote(written), "'g'")
    return total(STRING, f"regexp_replace({', '.join(arguments)})") if text.type == STRING else None
