"""Finds the rows of a header that no mapping knows, below any titles."""

import re
from collections.abc import Sequence
from itertools import islice

from cdc_ld.formats.table.merged_cells import filled
from cdc_ld.formats.table.names import MAX_HEADER_ROWS, header_names
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.formats.table.suggest import labels
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.values import are_serial_days, is_written_date, number, stated

_VALUE = re.compile(r"\d\d?:\d\d:\d\d|\d{4}-\d\d-\d\d[T ]\d|\b(true|false)\b|^\d{1,3}\+?$", re.I)
_DATE_WITHIN = re.compile(r"\d[-/.]\d\d?[-/.]\d")
_TITLE_WORDS = 4

_Cells = Sequence[str]


def find_header_rows(sheet: Sheet) -> tuple[int, int] | None:
    """Return the number of the header's last row and how many rows it has, or None if no header."""
    top = islice(filled(sheet).rows(), HEADER_SEARCH_ROWS)
    rows = {row: names for row, cells in top if (names := header_names(cells))}
    possible = {row: names for row, names in rows.items() if not _is_data(names)}
    if not possible:
        return None
    first = last = max(possible, key=lambda row: _score(possible[row]))
    if len(set(rows[first])) == 1 and any(len(set(names)) > 2 for names in rows.values()):
        return None  # only a title or a note, in a table of data
    while (
        last - first + 1 < MAX_HEADER_ROWS
        and last + 1 in possible
        and _continues(rows[last], rows[last + 1])
    ):
        last += 1
    while (
        last - first + 1 < MAX_HEADER_ROWS
        and first - 1 in possible
        and not _is_title(rows[first - 1], rows[first])
    ):
        first -= 1
    return last, last - first + 1


def _is_data(names: _Cells) -> bool:
    """Return whether a row looks like data. It may be about a patient, so it is never quoted."""
    is_value = [
        bool(_VALUE.search(name)) or is_written_date(name) or number(name) is not None
        for name in names
    ]
    if not any(is_value):  # but a date within one of few cells means that they were not split
        return len(names) < 3 and any(map(_DATE_WITHIN.search, names))
    # A header may have dates or ids across it, after the headers that it has in any case.
    start = is_value.index(True)
    before = [name for name in names[:start] if name]
    across = [name for name, value in zip(names, is_value, strict=True) if value]
    if all(map(is_written_date, across)) or (len(set(across)) > 2 and are_serial_days(across)):
        is_named = any(map(labels.is_known, before)) and not before[-1].endswith(":")
        return not (is_named or (start and not before) or len(set(across)) > 2)
    is_named = bool(before) and all(map(labels.is_known, before))
    return not (is_named and all(name.isdigit() and len(name) > 2 for name in across))


def _score(names: _Cells) -> tuple[int, int]:
    """Return how much a row looks like a header: its known names, and then its texts."""
    texts = set(names) - {""}
    known = sum(
        labels.is_known(text) or is_written_date(text) or is_about_counts(text) for text in texts
    )
    return known if len(texts) > 1 else 0, sum(any(map(str.isalpha, text)) for text in texts)


def _continues(above: _Cells, below: _Cells) -> bool:
    """Return whether a row with no numbers is more of the header, and not a row of data."""
    if len(set(stated(below))) < 2 and not any(map(is_about_counts, below[1:])):
        return False
    start = next(index for index, name in enumerate(above) if name)
    is_free = start >= len(below) or below[start] in ("", above[start])
    return is_free or _score(below)[0] > 1


def _is_title(row: _Cells, below: _Cells) -> bool:
    """Return whether the row above a header is a title, and not the names of groups of columns."""
    texts = list(dict.fromkeys(filter(None, row)))
    start = row.index(texts[0])
    is_at_edge = not any(below[:start])
    if len(texts) == 1:
        return is_at_edge or len(texts[0].split()) >= _TITLE_WORDS
    is_over_a_name = start < len(below) and below[start] not in ("", texts[0])
    is_dated = any(map(_DATE_WITHIN.search, texts)) and sum(map(is_written_date, texts)) < 2
    return any(text.endswith(":") for text in texts) or (is_at_edge and is_over_a_name and is_dated)
