"""The words that an extract's cells may hold. They match whatever their case and punctuation."""

from functools import lru_cache
from typing import Literal

from cdc_ld.formats.table.cells import MISSING, bare
from cdc_ld.formats.table.mapping import header_key
from cdc_ld.kinds.census.levels import LEVELS

BedType = Literal["regular", "hallway", "surge"]
Covid = Literal["confirmed", "suspected", "negative"]


def word(text: str) -> str:
    """A sign is kept: ICU 3+ is not ICU 3, and COVID- is not COVID."""
    return header_key(text.replace("+", "plus")) + ("minus" if text.endswith("-") else "")


@lru_cache(maxsize=4096)
def word_in(cell: str) -> str:
    """Empty for a blank cell. One with only punctuation, such as "?", is not blank."""
    text = bare(cell)
    return "" if text.casefold() in MISSING else word(text) or text


# The specification prints OB in Cyrillic letters, and whoever copies it from there sends those.
LEVEL_WORDS = {word(level): level for level in LEVELS} | {"\u043e\u0432": "OB"}

BED_TYPES: dict[str, BedType] = {
    "regular": "regular",
    "hallway": "hallway",
    "overflow": "hallway",
    "hallwayoverflow": "hallway",
    "surge": "surge",
}

# "Pending" is left out: it is suspected or negative by the hospital's own protocol.
_COVID: dict[Covid, tuple[str, ...]] = {
    "confirmed": ("confirmed", "positive", "detected"),
    "suspected": ("suspected", "probable", "pui", "patientunderinvestigation", "ruleout"),
    "negative": ("", "negative", "notdetected", "none"),
}
COVID_WORDS = {text: status for status, texts in _COVID.items() for text in texts}

TRUTHS = {
    **dict.fromkeys(("true", "t", "yes", "y"), True),
    **dict.fromkeys(("false", "f", "no", "n"), False),
}
_NUMBERS = {"1": True, "1.0": True, "0": False, "0.0": False}


def truth_in(cell: str) -> bool | None:
    return _NUMBERS.get(cell.strip(), TRUTHS.get(word_in(cell)))
