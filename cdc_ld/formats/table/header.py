"""Finds a sheet's header row, the mapping that fits it, and the columns of each field."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from itertools import islice

from cdc_ld.formats.safe_csv import unescape
from cdc_ld.formats.table.mapping import DETAIL_FIELDS, ID_FIELD, Rule, TableMapping, header_key
from cdc_ld.formats.table.sheet import HEADER_SEARCH_ROWS, Sheet, column_letters
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.entry import Layout
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted
from cdc_ld.model.text import clean_text

REASON_COLUMN = "cdc-ld problems"
"""The column that a rejects file adds. It is ignored when that file is imported again."""

_COUNTS = frozenset(
    header_key(name)
    for kind, table in TABLES.items()
    for name, field in kind.fields.items()
    if field.type in ("count", "decimal") and name in (table.standard_fields or kind.fields)
)


@dataclass(frozen=True, slots=True)
class Header:
    """A header row matched to a mapping: which columns hold which fields."""

    location: SourceLocation
    names: tuple[str, ...]
    mapping: TableMapping
    columns: Mapping[str, tuple[int, ...]]
    """For each field, the indexes of the columns that have one of its names."""
    sums: Mapping[str, tuple[tuple[int, int], ...]]
    """For each field that is a sum, the sign and the column index of each term."""
    alias_columns: Mapping[str, int]
    """For each id scheme, the index of the column that holds an alias."""
    skips: tuple[tuple[int, Rule], ...]
    """Each skip rule, with the index of the column that it tests."""
    add_only: tuple[tuple[int, Rule], ...]

    @property
    def date_column(self) -> int | None:
        """Return the index of the date's column, or None if there is none."""
        field = self.mapping.date_field
        return self.columns[field.name][0] if field and field.name in self.columns else None

    @property
    def used(self) -> set[int]:
        """Return the indexes of all columns that the mapping reads."""
        return {
            *(index for indexes in self.columns.values() for index in indexes),
            *(index for terms in self.sums.values() for _, index in terms),
            *self.alias_columns.values(),
            *(index for index, _ in (*self.skips, *self.add_only)),
        }

    @property
    def layout(self) -> Layout:
        """Return the table's own names for the fields, for messages and the rejects file."""
        columns = {field: self.names[indexes[0]] for field, indexes in self.columns.items()}
        for field, terms in self.sums.items():
            signed = (f"{'+' if sign > 0 else '-'} {self.names[index]}" for sign, index in terms)
            columns[field] = " ".join(signed).removeprefix("+ ")
        details = {DETAIL_FIELDS[f]: name for f, name in columns.items() if f in DETAIL_FIELDS}
        return Layout(self.names, columns | details)


def header_names(cells: Sequence[str]) -> tuple[str, ...]:
    """Return a row's cells as column names: cleaned, and without trailing blanks."""
    names = [unescape(clean_text(cell)) for cell in cells]
    while names and not names[-1]:
        names.pop()
    return tuple(names)


def find_header(sheet: Sheet, mappings: Sequence[TableMapping]) -> Header | None:
    """Return the first row that a mapping fits, as a header, or None if there is none.

    If several mappings fit, a mapping of reports wins over a directory, and then the one that uses
    the most columns. Unless there is only one mapping to try, a table with counts is never read as
    a directory.
    """
    for number, cells in islice(sheet.rows(), HEADER_SEARCH_ROWS):
        location, names = replace(sheet.location, row=number), header_names(cells)
        fitting = [header for m in mappings if (header := match_header(m, names, location))]
        if len(mappings) > 1 and not _COUNTS.isdisjoint(map(header_key, names)):
            fitting = [header for header in fitting if header.mapping.kind]
        if fitting:
            header = max(fitting, key=lambda h: (h.mapping.kind is not None, len(h.used)))
            _refuse_duplicate_columns(header)
            return header
    return None


def match_header(
    mapping: TableMapping, names: tuple[str, ...], location: SourceLocation
) -> Header | None:
    """Return these column names as a header, or None if they lack what the mapping requires."""
    header = _bind(mapping, names, location)
    found = {*header.columns, *header.sums}
    numbers = {n for n, f in mapping.report_fields.items() if f.type in ("count", "decimal")}
    has_content = found & numbers if numbers else found - {ID_FIELD}
    has_required_headers = set(map(header_key, names)).issuperset(
        map(header_key, [*mapping.recognise, *(n[0] for n in mapping.required_headers)])
    )
    return (
        header
        if has_content
        and (not mapping.kind or mapping.kind.day.name in {*found, *mapping.constants})
        and has_required_headers
        and found.issuperset(mapping.required)
        else None
    )


def missing_columns(mapping: TableMapping, names: tuple[str, ...]) -> tuple[int, list[str]]:
    """Return how many of the columns a mapping uses, and the required headers that are missing."""
    header = _bind(mapping, names, SourceLocation(""))
    keys = {header_key(name) for name in names}
    wanted = []
    for field in sorted(set(mapping.required) - {*header.columns, *header.sums}):
        column = mapping.columns[field]
        terms = column.names[:1] or (*column.add, *column.subtract)
        wanted += [name for name in terms if header_key(name) not in keys]
    wanted += [name for name, *_ in mapping.required_headers if header_key(name) not in keys]
    return len(header.used), wanted


def _bind(mapping: TableMapping, names: tuple[str, ...], location: SourceLocation) -> Header:
    """Return a header with those of the mapping's columns that are present, however few."""
    positions: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        if key := header_key(name):
            positions.setdefault(key, []).append(index)

    def find(name: str) -> list[int]:
        return positions.get(header_key(name), [])

    columns, sums = {}, {}
    for field, column in mapping.columns.items():
        terms = [(1, name) for name in column.add] + [(-1, name) for name in column.subtract]
        if indexes := tuple(dict.fromkeys(i for name in column.names for i in find(name))):
            columns[field] = indexes
        elif terms and all(find(name) for _, name in terms):
            sums[field] = tuple((sign, find(name)[0]) for sign, name in terms)
    alias_columns = {
        scheme: find(name)[0] for scheme, name in mapping.alias_columns.items() if find(name)
    }
    skips, add_only = (
        tuple((find(rule.columns[0])[0], rule) for rule in rules if rule and find(rule.columns[0]))
        for rules in (mapping.skips, [mapping.add_only])
    )
    return Header(location, names, mapping, columns, sums, alias_columns, skips, add_only)


def _refuse_duplicate_columns(header: Header) -> None:
    keys = [header_key(name) for name in header.names]
    same_name = ([i for i, key in enumerate(keys) if key == keys[used]] for used in header.used)
    same_field = (indexes for field, indexes in header.columns.items() if field != ID_FIELD)
    for indexes in (*same_name, *same_field):
        if len(indexes) > 1:
            first, second = (
                f"{column_letters(i)} ({quoted(header.names[i])})" for i in indexes[:2]
            )
            raise UnreadableError(
                header.location.file,
                "duplicate-column",
                f"columns {first} and {second} are the same field. Remove or rename one.",
                header.location.row,
            )


def header_warnings(header: Header) -> Iterator[Problem]:
    """Yield warnings about unknown columns, extra id columns and missing alias columns."""
    mapping, used, keys = header.mapping, header.used, set(map(header_key, header.names))
    ignored = [
        "*".join(map(header_key, pattern.split("*")))
        for pattern in (*mapping.ignore, *mapping.recognise, REASON_COLUMN)
    ]
    for index, name in enumerate(header.names):
        if (
            name
            and index not in used
            and not any(fnmatchcase(header_key(name), p) for p in ignored)
        ):
            yield header.location.warning(
                "unknown-column",
                f"the column {quoted(name)} is unknown, so its values are not published.",
                name,
            )
    ids = [header.names[index] for index in header.columns.get(ID_FIELD, ())]
    for name in ids[1:]:
        yield header.location.warning(
            "duplicate-column", f"{name} is used only in rows where {ids[0]} is blank.", name
        )
    for name in mapping.alias_columns.values():
        if header_key(name) not in keys:
            yield header.location.warning(
                "missing-column", f"there is no column {quoted(name)} of further ids."
            )
