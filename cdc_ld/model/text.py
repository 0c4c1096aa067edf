"""Normalizes users' text, so that the same name is always stored as the same string."""

import re
import unicodedata
from contextlib import suppress

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")
# Control characters cannot be written in XML, and lone surrogates cannot be written at all.
_SPACE = re.compile("[\x00-\x1f\x7f-\xa0\u2007\u2028\u2029\u202f\ud800-\udfff\ufffe\uffff]+")


def clean_text(text: str) -> str:
    """Return the text trimmed and in NFC, without invisible or control characters."""
    if text.isascii() and text.isprintable():
        return text.strip()
    with suppress(UnicodeError):  # under an ASCII locale, UTF-8 arguments arrive as surrogates
        text = text.encode(errors="surrogateescape").decode()
    return unicodedata.normalize("NFC", _SPACE.sub(" ", _INVISIBLE.sub("", text))).strip()
