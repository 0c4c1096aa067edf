"""The names of a table's columns: how they are read from header rows, compared and found."""

import re
import unicodedata
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import lru_cache
from itertools import groupby, pairwise

from cdc_ld.formats.safe_csv import unescape
from cdc_ld.formats.table.merged_cells import is_covered_from_left
from cdc_ld.model.text import clean_text

ColumnName = tuple[str, ...]
"""A column's header, from the top row down. A column with no header has no parts."""

MAX_HEADER_ROWS = 3
REASON_COLUMN = "cdc-ld problems"
"""The column that a rejects file adds. It is ignored when that file is imported again."""

_LETTER = re.compile(r"[Cc]olumn ([A-Z]{1,3})")
# What `header_key` drops, but may be all that tells two headers apart: "<18", "1-17", "COVID+".
_SIGN = re.compile(r"[<>≤≥=+]|(?<=\d)[-./](?=\d)|(?<=\w)-(?=$|\s*\))")
_ROW_COUNTER = re.compile(
    r"[_:]id|#|no\.?|s(r|l)?\.? ?no\.?|(object|row|f|o)_?id_?\d*|index|seq(uence)?|"
    r"(row|line)([ _]?(no\.?|num(ber)?|#))?|unnamed: 0|:(sid|position)",
    re.IGNORECASE,
)


@lru_cache(maxsize=8192)
def _short_key(header: str) -> str:
    return re.sub(r"[^\w%]|_", "", unicodedata.normalize("NFKC", header).casefold())


def header_key(header: str) -> str:
    """Return the key by which headers are compared, which ignores case, spacing and punctuation."""
    return _short_key(header) if len(header) < 200 else _short_key.__wrapped__(header)


def signs_of(header: str) -> tuple[tuple[int, str], ...]:
    """Return the signs in a header, each with the number of letters and digits before it."""
    text = unicodedata.normalize("NFKC", header).replace("≤", "<=").replace("≥", ">=")
    return tuple(
        (len(header_key(text[: sign.start()])), "-" if sign[0] in "./" else sign[0])
        for sign in _SIGN.finditer(text[:200])
    )


def label(name: ColumnName) -> str:
    """Return a column's name as one text, as a mapping or a message gives it."""
    return " / ".join(name)


def is_row_counter(header: str) -> bool:
    """Return whether a header is one that programs give to a column which numbers the rows."""
    return bool(_ROW_COUNTER.fullmatch(header.strip()))


def header_names(cells: Sequence[str]) -> tuple[str, ...]:
    """Return a row's cells as column names: cleaned, and without trailing blanks."""
    names = [unescape(clean_text(cell)) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def stacked_names(rows: Sequence[Sequence[str]]) -> tuple[ColumnName, ...]:
    """Return the name of each column under these header rows, without trailing blank columns."""
    levels = [list(header_names(cells)) for cells in rows]
    width = max(map(len, levels), default=0)
    for level in levels:
        level += [""] * (width - len(level))
    for depth in range(len(levels) - 1):
        _spread_groups(levels, depth)
    names: list[ColumnName] = [
        tuple(part for part, _ in groupby(filter(None, parts)))
        for parts in zip(*levels, strict=True)
    ]
    for index, cell in enumerate(rows[-1][:width] if rows else ()):
        if is_covered_from_left(cell, index):  # a wide header belongs to its first column
            names[index] = ()
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def _spread_groups(levels: list[list[str]], depth: int) -> None:
    """Copy each group's header at this depth to the columns on its right that have none."""
    level, above, below = levels[depth], levels[:depth], levels[depth + 1 :]
    if any(left and left == right for left, right in pairwise(level)):
        return  # the groups are merged or written out, so a blank is in no group
    for left, index in pairwise(range(len(level))):
        is_group = any(row[left] and row[left] != level[left] for row in below)
        is_same_parent = all(row[left] == row[index] for row in above)
        if not level[index] and is_group and is_same_parent and any(row[index] for row in below):
            level[index] = level[left]


def letter_index(wanted: str) -> int | None:
    """Return the index of the column that a text such as "column C" names, or else None."""
    if not (match := _LETTER.fullmatch(wanted)):
        return None
    digits = (ord(letter) - ord("A") + 1 for letter in reversed(match[1]))
    return sum(digit * int(26**power) for power, digit in enumerate(digits)) - 1


def may_have(rows: Sequence[Sequence[str]], keys: str) -> bool:
    """Return whether any cell could be a part of a name whose key is in the text `keys`."""
    return any((key := header_key(cell)) and key in keys for cells in rows for cell in cells)


def matches_pattern(name: str, pattern: str) -> bool:
    """Return whether a header fits a pattern in which `*` stands for any text."""
    if "*" not in pattern and not header_key(pattern):
        return name.strip() == pattern.strip()
    return fnmatchcase(header_key(name), "*".join(map(header_key, pattern.split("*"))))


class ColumnFinder:
    """Finds columns by their names, by parts of their names, or by their letters."""

    def __init__(self, names: Sequence[ColumnName]) -> None:
        self._names = names
        self._whole: dict[str, list[tuple[int, str]]] = {}
        self._partial: dict[str, list[tuple[int, str]]] = {}
        for index, name in enumerate(names):
            keys = list(map(header_key, name))
            for start in range(len(name)):
                for end in range(start + 1, len(name) + 1):
                    text = label(name[start:end])
                    found = self._whole if end - start == len(name) else self._partial
                    found.setdefault("".join(keys[start:end]) or text, []).append((index, text))

    @property
    def keys(self) -> set[str]:
        """Return the key of each name, and of each part of one."""
        return self._whole.keys() | self._partial.keys()

    def find(self, wanted: str) -> list[int]:
        """Return the indexes of the columns that a mapping means by `wanted`."""
        key = header_key(wanted) or wanted
        if candidates := self._whole.get(key) or self._partial.get(key):
            signs = signs_of(wanted)
            same = [index for index, text in candidates if signs_of(text) == signs]
            # One side may leave its signs out, but "<18" never stands for ">18".
            loose = [index for index, text in candidates if not (signs and signs_of(text))]
            return list(dict.fromkeys(same or loose))
        index = letter_index(wanted)
        return [] if index is None else [index]

    def matching(self, pattern: str) -> list[int]:
        """Return the indexes of the columns that fit a name, or a pattern with `*`."""
        if "*" not in pattern:
            return self.find(pattern)
        return [
            index
            for index, name in enumerate(self._names)
            if name and any(matches_pattern(text, pattern) for text in (label(name), *name))
        ]


def find_columns(names: Sequence[ColumnName], wanted: str) -> list[int]:
    """Return the indexes of the columns that a mapping means by `wanted`."""
    return ColumnFinder(names).find(wanted)
