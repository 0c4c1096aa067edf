"""Works out from a header which columns of a wide or long table hold values, and whose they are."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from cdc_ld.formats.table.cells import clean_cell
from cdc_ld.formats.table.header import is_ignored
from cdc_ld.formats.table.mapping import TableMapping
from cdc_ld.formats.table.names import (
    MAX_HEADER_ROWS,
    ColumnFinder,
    ColumnName,
    header_key,
    is_row_counter,
    label,
    signs_of,
)
from cdc_ld.model.dates import dates_within, is_date

_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
# A header like this is meant as a date. If it is no whole date, its cells must not pass unread.
_DATE_LIKE = re.compile(
    rf"\d{{1,4}}[-/.]\d\d?([-/.]\d{{1,5}})?|{_MONTH}[-/., ]*\d[-/., \d]*|"
    rf"\d\d?[-/. ]*{_MONTH}[-/., \d]*|[345]\d{{4}}",
    re.IGNORECASE,
)
_NO_HOSPITAL = re.compile(
    r"(week|day)( ?(no\.?|number|of week|day))?|month|year|time|notes?|comments?|remarks?|"
    r"(daily )?change\b.*|[^/]*%[^/]*",
    re.IGNORECASE,
)


@dataclass(frozen=True, slots=True)
class ValueColumn:
    """A column of values, with what its header says about them."""

    index: int
    across: str
    """The date or the hospital that the values belong to, or "" if the row says so."""
    measure: ColumnName
    """The header's part in the name of the measure."""


@dataclass(frozen=True, slots=True)
class PivotPlan:
    """The roles of the columns in a table that must be rearranged."""

    measure_columns: tuple[int, ...]
    values: tuple[ValueColumn, ...]
    fixed: tuple[ColumnName, ...]
    """The names of the other columns. Each keeps its place, so the rest are blank."""
    across: str | None

    @property
    def first_measure(self) -> int:
        """Return the index of the first measure's column in the rearranged table."""
        return len(self.fixed) + bool(self.across)

    def measure_of(self, cells: Sequence[str]) -> ColumnName:
        """Return a row's part in the name of the measure."""
        return tuple(filter(None, (clean_cell(cells[index]) for index in self.measure_columns)))

    def flat_names(self, measures: Iterable[ColumnName]) -> list[ColumnName]:
        """Return the column names of the rearranged table that has these measures."""
        return [*self.fixed, *([(self.across,)] if self.across else []), *measures]


def measure_key(measure: ColumnName) -> str:
    """Return the key under which two spellings of a measure's name are the same measure."""
    text = label(measure)
    return f"{header_key(text) or text} {signs_of(text)}"


def figure_names(mapping: TableMapping) -> list[str]:
    """Return the names of the measures that a mapping reads."""
    return [name for field in mapping.number_fields for name in mapping.columns[field].headers]


def plan_pivot(mapping: TableMapping, parts: Sequence[ColumnName]) -> PivotPlan | None:
    """Return the plan for a table with these columns, or None if it lacks the mapping's shape."""
    shape, finder = mapping.shape, ColumnFinder(parts)
    found = [finder.find(name) for name in (*shape.measure_columns, *shape.value_columns)]
    if any(len(indexes) != 1 for indexes in found):
        return None
    indexes = [index for (index,) in found]
    measures, plain = indexes[: len(shape.measure_columns)], indexes[len(shape.measure_columns) :]
    if plain:
        names = [(name,) if len(plain) > 1 else () for name in shape.value_columns]
        values = [ValueColumn(i, "", name) for i, name in zip(plain, names, strict=True)]
    else:
        named = {*measures, *_named_columns(mapping, parts, finder)}
        others = {i: name for i, name in enumerate(parts) if name and i not in named}
        is_dated = mapping.date_field and shape.across == mapping.date_field.name
        values = _dates(others) if is_dated else _hospitals(mapping, others)
    if shape.across_values:
        values = [ValueColumn(each.index, each.across, (shape.across_values,)) for each in values]
    taken = {*measures, *(each.index for each in values)}
    fixed = [() if index in taken else name for index, name in enumerate(parts)]
    fixed += [()] * (max(_named_columns(mapping, parts, finder), default=0) + 1 - len(fixed))
    while fixed and len(fixed) - 1 in taken:
        fixed.pop()
    return PivotPlan(tuple(measures), tuple(values), tuple(fixed), shape.across) if values else None


def _named_columns(
    mapping: TableMapping, parts: Sequence[ColumnName], finder: ColumnFinder
) -> set[int]:
    """Return the columns that the mapping names or ignores, which are no date or hospital."""
    numbers = mapping.number_fields
    names = [
        *(n for field, c in mapping.columns.items() if field not in numbers for n in c.headers),
        *(name for rule in mapping.skips for name in rule.columns),
        *(name for names in mapping.required_headers for name in names),
        *mapping.alias_columns.values(),
    ]
    named = {index for name in names for index in finder.matching(name)}
    # A figure's name may be a part of each value column's name, so only a whole name counts.
    whole = ColumnFinder([(label(name),) if name else () for name in parts])
    named.update(index for name in figure_names(mapping) for index in whole.find(name))
    if "*" not in mapping.ignore:
        named.update(index for index, name in enumerate(parts) if is_ignored(mapping, name))
    return named


def _dates(columns: dict[int, ColumnName]) -> list[ValueColumn]:
    """Return the columns that have a date in their header, if at least one is a valid date."""
    found = [each for index, name in columns.items() if (each := _date_column(index, name))]
    return found if any(_is_date(each.across) for each in found) else []


def looks_like_date(text: str) -> bool:
    """Return whether a text is meant as a date, although it may be invalid or have no year."""
    return bool(_DATE_LIKE.fullmatch(text))


def _is_date(text: str) -> bool:
    return is_date(text, "mdy") or is_date(text, "dmy")


def _date_column(index: int, name: ColumnName) -> ValueColumn | None:
    for level, part in reversed(list(enumerate(name))):
        others = (*name[:level], *name[level + 1 :])
        if _is_date(part) or looks_like_date(part):
            return ValueColumn(index, part, others)
        if len(within := dates_within(part)) == 1 and within[0] in part:
            rest = part.replace(within[0], " ").strip(" -_:,()/")
            return ValueColumn(index, within[0], (*others, rest) if rest else others)
    return None


def _hospitals(mapping: TableMapping, columns: dict[int, ColumnName]) -> list[ValueColumn]:
    """Return each column as a hospital's. The level of the header that is no measure names it."""
    columns = {
        index: name
        for index, name in columns.items()
        if not is_row_counter(label(name)) and not _NO_HOSPITAL.fullmatch(label(name))
    }

    def split_at(level: int) -> list[ValueColumn]:
        places = {index: max(len(name) - level, 0) for index, name in columns.items()}
        return [
            ValueColumn(i, columns[i][at], (*columns[i][:at], *columns[i][at + 1 :]))
            for i, at in places.items()
        ]

    def measures_found(values: list[ValueColumn]) -> int:
        finder = ColumnFinder(list({each.measure for each in values}))
        return sum(bool(finder.find(name)) for name in figure_names(mapping))

    return max(map(split_at, range(1, MAX_HEADER_ROWS + 1)), key=measures_found)
