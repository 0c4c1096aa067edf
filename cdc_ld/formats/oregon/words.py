"""The terms that an extract's cells may hold. Matching ignores letter case and punctuation."""

from functools import lru_cache
from typing import Literal

from cdc_ld.formats.table.cells import MISSING, clean_cell
from cdc_ld.formats.table.names import header_key
from cdc_ld.kinds.census.levels import LEVELS

BedType = Literal["regular", "hallway", "surge"]
Covid = Literal["confirmed", "suspected", "negative"]


def word_key(text: str) -> str:
    """Return the key by which a term is matched: its letters and digits, in lower case.

    A plus, or a final minus, is kept as a word: ICU 3+ is not ICU 3, and COVID- is not COVID.
    """
    return header_key(text.replace("+", "plus")) + ("minus" if text.endswith("-") else "")


@lru_cache(maxsize=4096)
def cell_key(cell: str) -> str:
    """Return the `word_key` of a cell, or "" if the cell is blank.

    A cell with only punctuation, such as "?", is not blank.
    """
    text = clean_cell(cell)
    return "" if text.casefold() in MISSING else word_key(text) or text


# The specification prints OB in Cyrillic letters, so text that was copied from it has them too.
LEVEL_WORDS = {word_key(level): level for level in LEVELS} | {"\u043e\u0432": "OB"}

BED_TYPES: dict[str, BedType] = {
    "regular": "regular",
    "hallway": "hallway",
    "overflow": "hallway",
    "hallwayoverflow": "hallway",
    "surge": "surge",
}

# "Pending" is not listed: each hospital's protocol decides whether it is suspected or negative.
_COVID: dict[Covid, tuple[str, ...]] = {
    "confirmed": ("confirmed", "positive", "detected"),
    "suspected": ("suspected", "probable", "pui", "patientunderinvestigation", "ruleout"),
    "negative": ("", "negative", "notdetected", "none"),
}
COVID_WORDS = {text: status for status, texts in _COVID.items() for text in texts}

BOOLEANS = {
    **dict.fromkeys(("true", "t", "yes", "y"), True),
    **dict.fromkeys(("false", "f", "no", "n"), False),
}
_NUMBERS = {"1": True, "1.0": True, "0": False, "0.0": False}


def parse_boolean(cell: str) -> bool | None:
    """Return a cell's value as True or False, or None if it is neither."""
    return _NUMBERS.get(cell.strip(), BOOLEANS.get(cell_key(cell)))
