"""`Circumstances`: what a mapping relies on in a table, but cannot check by itself.

"Beds" under the title "ICU census" is another count than "Beds" under "Daily census". And a column
that is named by its letter is another column once one has been inserted before it.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from cdc_ld.formats.table.header_search import SourceTable, title_lines
from cdc_ld.formats.table.names import header_key, letter_index
from cdc_ld.formats.table.suggest.meaning import AGES, is_about_counts
from cdc_ld.formats.table.suggest.roles import COLUMN
from cdc_ld.formats.table.suggest.wards import is_icu
from cdc_ld.formats.table.suggest.words import words
from cdc_ld.web.uploads.confirmed import stored_matching

_MARK = "\n# confirmed for: "
_KINDS = frozenset(("icu", "vent", "non_icu", "inpatient", "acute"))


@dataclass(frozen=True, slots=True)
class Circumstances:
    """What the titles and names say of a table's figures, and where its lettered columns are."""

    kind: str
    """Either "icu" or "vent" if only a title or a name says so, or else ""."""
    limits: list[str]
    """The words of the titles and names that narrow the counts further, such as "child"."""
    places: list[str]
    """The headers as far as the last column that is read by its letter."""

    def allows(self, other: "Circumstances") -> bool:
        """Return whether a mapping that was confirmed for these may read a table with the other."""
        is_same = (other.kind, other.places) == (self.kind, self.places)
        return is_same and set(other.limits) <= set(self.limits)

    def as_comment(self) -> str:
        """Return the line to add to a mapping file."""
        return f"{_MARK}{json.dumps(asdict(self))}\n"


def stored_circumstances(text: str) -> Circumstances | None:
    """Return those that a mapping file was confirmed for, or None if it does not say."""
    try:
        return Circumstances(**json.loads(text.rpartition(_MARK)[2].partition("\n")[0]))
    except (ValueError, TypeError):
        return None


def common(found: Sequence[Circumstances]) -> Circumstances | None:
    """Return the circumstances that allow all of these, or None if there are none.

    Limits add up, because the sheet "Rehab" of a workbook may be one hospital among others.
    """
    merged = replace(found[0], limits=sorted({word for each in found for word in each.limits}))
    return merged if all(map(merged.allows, found)) else None


def circumstances(table: SourceTable) -> Circumstances:
    """Return the circumstances of a table that a sender's mapping fits."""
    own = {concept for name in table.flat.names for concept in words(name).concepts}
    texts = _surroundings(table)
    said = {concept for text in texts for concept in words(text).concepts}
    limits = {*AGES, "other_care", "licensed", "average"}
    if said >= {"adult", "child"}:
        limits -= set(AGES)
    kind = ""
    if own.isdisjoint(_KINDS):
        limits.add("covid")
        if said.isdisjoint(("inpatient", "acute")):
            kind = "icu" if any(map(is_icu, texts)) else "vent" if "vent" in said else ""
    return Circumstances(kind, sorted(limits & said - own), _places(table))


def _surroundings(table: SourceTable) -> list[str]:
    """Return the sheet's and file's names, and the titles that are not the day's remarks."""
    titles = [
        text
        for text in title_lines(table.sheet, table.first_row)
        if len(text) < 80 and (is_about_counts(text) or not words(text).unknown)
    ]
    return [*titles, table.sheet.name or "", table.sheet.location.file.rpartition("/")[2]]


def _places(table: SourceTable) -> list[str]:
    matching = stored_matching(table.flat.mapping.text)
    columns = matching.group(COLUMN) if matching else {}
    read = [i for name, role in columns.items() if role and (i := letter_index(name)) is not None]
    if not (read and table.header_rows):
        return []
    last = max(read)
    cells = [*table.header_rows[-1][1], *[""] * (last + 2)]
    places = [re.sub(r"\d", "", header_key(cell)) for cell in cells[: last + 1]]
    # Columns with no header differ only by what follows them.
    return places if places[-1] else [*places, "any" if cells[last + 1].strip() else ""]
