"""`Figure`: a column or a measure that may be a count, with a sample of its values."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.names import header_key, label
from cdc_ld.formats.table.suggest import roles
from cdc_ld.formats.table.suggest.draft import Draft
from cdc_ld.formats.table.suggest.matching import item_key
from cdc_ld.formats.table.suggest.meaning import is_about_counts
from cdc_ld.formats.table.suggest.roles import DATE, HOSPITAL, MEASURE, VALUE
from cdc_ld.formats.table.suggest.table import Column
from cdc_ld.formats.table.suggest.values import number

MAX_ITEMS = 500
"""The most measures or wards that are listed. A column with more holds something else."""
_SAMPLE = 300


@dataclass
class Figure:
    """A column or a measure, and some of its cells."""

    key: str
    label: str
    cells: dict[Hashable, str] = field(default_factory=dict)
    """Cells by their place. The figures of one hospital and day have the same place."""

    @cached_property
    def numbers(self) -> dict[Hashable, Decimal]:
        """Return the cells that are numbers."""
        return {at: n for at, cell in self.cells.items() if (n := number(cell)) is not None}


def side_by_side(*figures: Figure) -> list[tuple[Decimal, ...]]:
    """Return the figures' numbers wherever all have one, and not all are 0."""
    shared = (at for at in figures[0].numbers if all(at in each.numbers for each in figures))
    return [row for at in shared if any(row := tuple(each.numbers[at] for each in figures))]


def value_columns(draft: Draft) -> list[Column]:
    """Return the columns that hold the measures' values, or none in a table of the plain shape."""
    if draft.across == DATE:
        return [column for column in draft.table.columns if column.dated]
    return draft.having(HOSPITAL) if draft.across else draft.having(VALUE)


def column_figures(columns: Sequence[Column]) -> list[Figure]:
    """Return these columns as figures."""
    return [Figure(c.key, c.header, dict(enumerate(c.cells))) for c in columns]


def measure_figures(draft: Draft) -> list[Figure]:
    """Return the measures of a long or wide table. If its one measure has no name, that is ""."""
    measures, held = draft.having(MEASURE), value_columns(draft)
    places = draft.having(roles.ID, roles.NAME, DATE, roles.WARD)
    if not held or not (measures or draft.across):
        return []
    split = list(_split_headers(draft, held))
    # The header of the only value column is not in a measure's name, but it is in its meaning.
    is_telling = len(held) == 1 and not draft.across and is_about_counts(held[0].header)
    header = f" / {held[0].header}" if is_telling else ""
    found: dict[str, Figure] = {}
    complete: set[tuple[str, ...]] = set()
    for row in draft.table.scan([*measures, *places, *held]):
        if (raw := row[: len(measures)]) in complete or (measures and not any(raw)):
            continue
        place, cells = row[len(measures) : -len(held)], row[-len(held) :]
        for (across, own), cell in zip(split, cells, strict=True):
            name = label(tuple(filter(None, (*map(clean_cell, raw), *own))))
            figure = found.setdefault(_same(name), Figure(item_key(MEASURE, name), name + header))
            figure.cells[place, across] = clean_cell(cell)
            if len(figure.cells) >= _SAMPLE:
                complete.add(raw)
        if len(found) >= MAX_ITEMS or (complete and not measures):
            break
    return list(found.values())


def _same(name: str) -> str:
    """Return the text that is equal for two spellings of one measure."""
    return header_key(name) + "".join(c for c in name if c in "<>≤≥+")


def _split_headers(draft: Draft, held: Sequence[Column]) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield each header's date or hospital, and its parts that belong to the measure's name."""
    for column in held:
        if draft.across == DATE and column.dated:
            yield column.dated
        elif draft.across:
            yield "".join(column.parts[:1]), column.parts[1:]
        else:
            yield "", (column.name,) if len(held) > 1 else ()
