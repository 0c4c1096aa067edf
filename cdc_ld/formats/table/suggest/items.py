"""The items that a person matches: a table's columns, measures and wards, with sample values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice

from cdc_ld.formats.table.sheet import Sheet
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.figures import measure_figures
from cdc_ld.formats.table.suggest.matching import Matching
from cdc_ld.formats.table.suggest.privacy import is_about_patients
from cdc_ld.formats.table.suggest.roles import ROLE_CHOICES
from cdc_ld.formats.table.suggest.table import Table
from cdc_ld.model.problems import printable

_SAMPLES = 3
_SAMPLE_LENGTH = 60


@dataclass(frozen=True, slots=True)
class Item:
    """A column, a measure or a ward, with its role in a matching."""

    key: str
    group: str
    label: str
    samples: tuple[str, ...]
    role: str
    doubt: str

    @property
    def choices(self) -> Mapping[str, str]:
        """Return the roles that the item may have, with their labels."""
        return ROLE_CHOICES[self.group]


def items_to_match(sheets: Sequence[Sheet], matching: Matching) -> list[Item]:
    """Return a matching's columns, then its measures, then its wards."""
    sheet = sheets[matching.sheet]
    if is_about_patients(sheet):
        return []
    table = Table(sheet, matching.header_row, matching.header_rows)
    draft = Draft(table, dict(matching.roles), across=matching.across)
    samples = {column.key: _samples(column.cells) for column in table.columns}
    samples |= {each.key: _samples(each.cells.values()) for each in measure_figures(draft)}
    headers = {
        c.key: f"{c.header} ({c.name})" for c in table.columns if c.parts and c.header != c.name
    }
    items = []
    for key, role in matching.roles.items():
        group, _, name = key.partition(":")
        doubt = matching.doubts.get(key, "")
        items.append(Item(key, group, headers.get(key, name), samples.get(key, ()), role, doubt))
    return sorted(items, key=lambda item: list(ROLE_CHOICES).index(item.group))


def _samples(cells: Iterable[str]) -> tuple[str, ...]:
    distinct = islice(dict.fromkeys(filter(None, cells)), _SAMPLES)
    return tuple(printable(text[:_SAMPLE_LENGTH]) for text in distinct)
