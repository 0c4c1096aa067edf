"""Starts the form for a changed table from what the sender chose for it before it changed."""

from dataclasses import replace

from cdc_ld.formats.table.mapping_file import parse_mapping
from cdc_ld.formats.table.names import letter_index
from cdc_ld.formats.table.suggest import Matching
from cdc_ld.formats.table.suggest.roles import COLUMN, WARD
from cdc_ld.model.problems import quoted
from cdc_ld.web.uploads.confirmed import stored_matching
from cdc_ld.web.uploads.memory import Memory
from cdc_ld.web.uploads.table_to_match import TableToMatch


def resumed(table: TableToMatch, remembered: Memory) -> TableToMatch:
    """Return the table with the codes, wards and date order of the most similar earlier one.

    The columns keep their guessed roles, because a new title may have changed what they count.
    """
    if table.in_use or table.known:
        return table
    start = table.start
    stored = {
        text: each for text in remembered.mappings.values() if (each := stored_matching(text))
    }
    text = max(stored, key=lambda text: _similarity(stored[text], start), default=None)
    if text is None or _similarity(stored[text], start) < 0.5:
        return table
    earlier, order = stored[text], parse_mapping("", text).date_order
    wards = [key for key in start.roles if key.startswith(f"{WARD}:")]
    kept = {key: earlier.roles[key] for key in wards if key in earlier.roles}
    new = [quoted(key.partition(":")[2]) for key in wards if key not in kept] if kept else []
    start = replace(
        start,
        roles={**start.roles, **kept},
        doubts={key: doubt for key, doubt in start.doubts.items() if key not in kept},
        notes=(*(f"The ward {name} is new." for name in new), *start.notes),
        suppressed=tuple(dict.fromkeys((*earlier.suppressed, *start.suppressed))),
        missing=tuple(dict.fromkeys((*earlier.missing, *start.missing))),
    )
    return replace(table, start=start, date_order=order)


def _similarity(first: Matching, second: Matching) -> float:
    """Return the share of the larger table's headers that the other has too."""
    names = [{n for n in m.group(COLUMN) if letter_index(n) is None} for m in (first, second)]
    return len(names[0] & names[1]) / max(*map(len, names), 1)
