"""Builds the error for a table that no mapping fits, with a starter mapping for the user."""

import json
import re
from collections.abc import Sequence
from itertools import islice

from cdc_ld.formats.table.header import header_names, missing_columns
from cdc_ld.formats.table.mapping import TableMapping, header_key
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet
from cdc_ld.kinds.daily.terms import CDC_COUNTS
from cdc_ld.model.advice import is_remote, option
from cdc_ld.model.dates import is_date
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import quoted

_FIELDS = {
    "facilityId": "the hospital's id; without it, facilityName or {hospital} tells hospitals apart",
    "facilityName": "the hospital's name",
    "facilityCounty": "its county",
    "collectionDate": "required: the day of the counts",
    **{field.name: field.label for field in CDC_COUNTS},
    "numBeds": "required: inpatient beds",
}
# The starter fills in a field only if a header clearly names it. A guessed count could be wrong.
_PLAIN_NAMES = {
    "facilityId": ("hospitalid", "orgid", "id"),
    "facilityName": ("hospitalname", "hospital", "facility", "name"),
    "facilityCounty": ("county",),
    "collectionDate": ("date", "day", "reportdate", "asofdate"),
}
_VALUE = re.compile(r"\d\d?:\d\d:\d\d|\d{4}-\d\d-\d\d[T ]\d|\b(true|false)\b|^\d{1,3}\+?$", re.I)
_DATE_WITHIN = re.compile(r"\d[-/.]\d\d?[-/.]\d")


def _is_data(names: Sequence[str]) -> bool:
    """Return whether a row looks like data. It may be about a patient, so it is never quoted."""
    if len(names) < 3 and any(map(_DATE_WITHIN.search, names)):  # cells that were not split
        return True
    return any(_VALUE.search(n) or is_date(n, "mdy") or is_date(n, "dmy") for n in names)


def unknown_layout(sheets: Sequence[Sheet], mappings: Sequence[TableMapping]) -> UnreadableError:
    """Return the error for a file in which no mapping finds a header.

    The message lists the likely headers and what the nearest mapping needs. If the user chose no
    mapping, it ends with a starter mapping.
    """
    file = sheets[0].location.file
    rows = [
        (number, header_names(cells))
        for sheet in sheets
        for number, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS)
    ]
    rows = [(number, names) for number, names in rows if names]
    if not rows:
        return UnreadableError(file, "no-data", "the file is empty.")
    rows = [(number, names) for number, names in rows if not _is_data(names)]
    if not rows:
        return UnreadableError(
            file,
            "missing-header",
            "there is no header row: every row holds a date or a number. Put the names of the "
            "columns in the first row.",
        )
    number, names = max(rows, key=lambda row: sum(any(map(str.isalpha, n)) for n in row[1]))
    seen = f"The headers are {', '.join(quoted(name) for name in names if name)}."
    nearest = max(mappings, key=lambda mapping: missing_columns(mapping, names)[0])
    known, wanted = missing_columns(nearest, names)
    needs = f"needs the column {' and '.join(map(quoted, wanted))}" if wanted else "finds no data"
    if len(mappings) == 1:
        return UnreadableError(
            file, "unknown-layout", f"the mapping {nearest.name} {needs}. {seen}", number
        )
    use_it = f"add {option('mapping', 'my.toml')}"
    if is_remote():
        use_it = "ask the site's operator to put it in the site's mappings folder"
    near = f" The nearest, {nearest.title}, {needs}." if known > 1 else ""
    return UnreadableError(
        file,
        "unknown-layout",
        f"this is no layout that cdc-ld knows.{near} {seen}\n"
        "Rename the columns to CDC's names. Or save the lines below as my.toml, put your headers "
        f"between the quotes, take the # off those lines, and {use_it}.\n\n"
        + starter_mapping(names),
        number,
    )


def starter_mapping(names: Sequence[str]) -> str:
    """Return the TOML of a daily mapping for these headers. Unmatched fields are commented out."""
    by_key = {header_key(name): name for name in names}
    lines = ['kind = "daily"', "", "[columns]"]
    for field, meaning in _FIELDS.items():
        keys = (header_key(field), *_PLAIN_NAMES.get(field, ()))
        name = next((by_key[key] for key in keys if key in by_key), "")
        comment = meaning.format(hospital=option("hospital"))
        line = f"{field} = {json.dumps(name, ensure_ascii=False)}  # {comment}"
        lines.append(line if name else f"# {line}")
    return "\n".join(lines)
