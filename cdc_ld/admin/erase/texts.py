"""Finds a sensitive text however it is written: in a name, in a file's name, or in an IRI."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from urllib.parse import unquote

from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.text import clean_text

MARK = "[erased]"
_MIN_LENGTH = 3
_ESCAPES = re.compile(r"(?:%[0-9A-Fa-f]{2})+|.", re.DOTALL)
# Unicode does not decompose these letters.
_PLAIN = str.maketrans(
    {"ł": "l", "ø": "o", "đ": "d", "ð": "d", "ħ": "h", "æ": "ae", "œ": "oe", "þ": "th"}
    | {"\N{LATIN SMALL LETTER DOTLESS I}": "i"}
)


@lru_cache(maxsize=4096)
def _folded(piece: str) -> str:
    """Return the letters and digits of a character or an escape, without case or accents."""
    plain = unicodedata.normalize("NFKD", unquote(piece)).casefold().translate(_PLAIN)
    return "".join(filter(str.isalnum, plain))


@dataclass(frozen=True, slots=True)
class _Folded:
    """The letters and digits of a text, and where each of them is in that text."""

    letters: str
    spans: list[tuple[int, int]]

    @classmethod
    def of(cls, text: str) -> "_Folded":
        """Return a text, folded."""
        pieces = [(match.span(), _folded(match[0])) for match in _ESCAPES.finditer(text)]
        return cls("".join(own for _, own in pieces), [span for span, own in pieces for _ in own])

    def is_break(self, position: int) -> bool:
        """Return whether a word starts or ends before the letter at this position."""
        if not 0 < position < len(self.letters):
            return True
        return self.spans[position - 1][1] < self.spans[position][0]

    def has_at(self, start: int, key: "_Folded") -> bool:
        """Return whether the key's letters, which are found at `start`, are that text."""
        end = start + len(key.letters)
        inside_words = [edge for edge in (start, end) if not self.is_break(edge)]
        if any(self.letters[edge - 1 : edge + 1].isdigit() for edge in inside_words):
            return False
        breaks = (n - start for n in range(start + 1, end) if self.is_break(n))
        return not inside_words or all(map(key.is_break, breaks))


class Texts:
    """The texts to erase.

    Only their letters and digits are compared. So "José Doe" also finds "JOSE_DOE.csv", "JoseDoe"
    and "Jos%C3%A9+Doe". But "Ann" is not found in "San Nicolas", nor a number in a longer one.
    """

    def __init__(self, texts: Sequence[str]) -> None:
        self.given = tuple(texts)
        self._keys = [_Folded.of(clean_text(text)) for text in texts]
        # It counts bytes, since two characters can be a whole name in Chinese.
        if any(len(key.letters.encode()) < _MIN_LENGTH for key in self._keys):
            raise CdcLdError(f"A text to erase needs at least {_MIN_LENGTH} letters or digits.")
        if self.occur_in(MARK):
            raise CdcLdError(f"A part of {MARK}, which marks what was erased, cannot be erased.")

    def __bool__(self) -> bool:
        """Return whether there is any text."""
        return bool(self._keys)

    def occur_in(self, value: str) -> bool:
        """Return whether a value holds any of the texts."""
        return next(self._spans(value), None) is not None

    def erased(self, value: str, mark: str = MARK) -> str:
        """Return a value with `mark` in the place of each text."""
        parts, done = [], 0
        for start, end in sorted(self._spans(value)):
            if start >= done:
                parts += [value[done:start], mark]
            done = max(done, end)
        return "".join([*parts, value[done:]])

    def _spans(self, value: str) -> Iterator[tuple[int, int]]:
        """Yield where each occurrence starts and ends. Occurrences may overlap."""
        text = _Folded.of(value)
        for key in self._keys:
            for match in re.finditer(f"(?={re.escape(key.letters)})", text.letters):
                if text.has_at(start := match.start(), key):
                    yield text.spans[start][0], text.spans[start + len(key.letters) - 1][1]
