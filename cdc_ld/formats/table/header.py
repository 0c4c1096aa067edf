"""`Header`: a table's columns, bound to the fields of a mapping."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from cdc_ld.formats.table.mapping import DETAIL_FIELDS, ID_FIELD, Rule, TableMapping
from cdc_ld.formats.table.names import (
    REASON_COLUMN,
    ColumnFinder,
    ColumnName,
    header_key,
    is_row_counter,
    label,
    letter_index,
    matches_pattern,
)
from cdc_ld.formats.table.sheet import column_letters
from cdc_ld.model.entry import Layout
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

BoundRule = tuple[int, Rule]
"""A rule, with the index of the column that it tests."""


@dataclass(frozen=True, slots=True)
class Header:
    """A header matched to a mapping: which columns hold which fields."""

    location: SourceLocation
    """Its row is the header's last row, or 0 if the table has no header."""
    parts: tuple[ColumnName, ...]
    names: tuple[str, ...]
    mapping: TableMapping
    columns: Mapping[str, tuple[int, ...]]
    """For each field, the indexes of the columns that have one of its names."""
    sums: Mapping[str, tuple[tuple[int, int], ...]]
    """For each field that is a sum, the sign and the column index of each term."""
    alias_columns: Mapping[str, int]
    """For each id scheme, the index of the column that holds an alias."""
    skips: tuple[BoundRule, ...]
    add_only: tuple[BoundRule, ...]
    wheres: Mapping[str, BoundRule]
    sum_over: tuple[int, ...]
    missing: tuple[str, ...]
    """The headers that the mapping requires and the table lacks, other than the date's."""
    duplicates: tuple[int, ...]
    """The indexes of columns that the mapping cannot tell apart, if there are any."""

    @property
    def fits(self) -> bool:
        """Return whether the table has what the mapping requires, apart from a date."""
        found = {*self.columns, *self.sums}
        has_content = self.figure_columns if self.mapping.kind else found - {ID_FIELD}
        return bool(has_content) and not self.missing

    @property
    def date_column(self) -> int | None:
        """Return the index of the date's column, or None if there is none."""
        field = self.mapping.date_field
        return self.columns[field.name][0] if field and field.name in self.columns else None

    @property
    def figure_columns(self) -> list[int]:
        """Return the indexes of the columns that hold figures."""
        numbers = self.mapping.number_fields
        plain = (self.columns[name][0] for name in numbers if name in self.columns)
        return sorted({*plain, *(index for terms in self.sums.values() for _, index in terms)})

    @property
    def hospital_columns(self) -> list[int]:
        """Return the indexes of the columns that hold the hospital's ids and details."""
        fields = (ID_FIELD, *DETAIL_FIELDS)
        own = (index for field in fields for index in self.columns.get(field, ()))
        return [*own, *self.alias_columns.values()]

    @property
    def published(self) -> set[int]:
        """Return the indexes of the columns whose values fill a field."""
        own = (index for indexes in self.columns.values() for index in indexes)
        return {*own, *self.figure_columns, *self.alias_columns.values()}

    @property
    def used(self) -> set[int]:
        """Return the indexes of all columns that the mapping reads."""
        rules = (*self.skips, *self.add_only, *self.wheres.values())
        return {*self.published, *self.sum_over, *(index for index, _ in rules)}

    @property
    def unread(self) -> list[int]:
        """Return the indexes of the columns that say something, but fill no field."""
        known = {*self.published, *self.sum_over}
        return [
            index
            for index, name in enumerate(self.names)
            if index not in known and name != REASON_COLUMN and not is_row_counter(name)
        ]

    @property
    def layout(self) -> Layout:
        """Return the table's own names for the fields, for messages and the rejects file."""
        columns = {field: self.names[indexes[0]] for field, indexes in self.columns.items()}
        for field, terms in self.sums.items():
            signed = (f"{'+' if sign > 0 else '-'} {self.names[index]}" for sign, index in terms)
            columns[field] = " ".join(signed).removeprefix("+ ")
        details = {DETAIL_FIELDS[f]: name for f, name in columns.items() if f in DETAIL_FIELDS}
        return Layout(self.names, columns | details)

    def title(self, index: int) -> str:
        """Return what a message calls a column."""
        return self.names[index] or f"column {column_letters(index)}"


def bind(mapping: TableMapping, parts: Sequence[ColumnName], location: SourceLocation) -> Header:
    """Return a header with those of the mapping's columns that are present, however few."""
    search = _Search(parts)
    columns, sums = {}, {}
    missing: list[str] = []
    day = mapping.date_field
    for field, column in mapping.columns.items():
        terms = [(1, name) for name in column.add] + [(-1, name) for name in column.subtract]
        if indexes := tuple(dict.fromkeys(i for name in column.names for i in search.find(name))):
            columns[field] = indexes
            search.expect_one(indexes[:1] if field == ID_FIELD else indexes)
        elif terms and not search.lacking([name for _, name in terms]):
            sums[field] = tuple((sign, search.find(name)[0]) for sign, name in terms)
        elif field in mapping.required:
            missing += column.names[:1] or search.lacking([name for _, name in terms])
    # A rejects file has this column if its rows were dated from outside.
    if day and day.name not in columns and search.find(REASON_COLUMN) and search.find(day.name):
        columns[day.name] = tuple(search.find(day.name))
    missing += [n[0] for n in mapping.required_headers if not any(map(search.matching, n))]
    aliases = {s: i for s, name in mapping.alias_columns.items() for i in search.find(name)}
    wheres = {f: rule for f, c in mapping.columns.items() for rule in search.rules([c.where])}
    skips, add_only = search.rules(mapping.skips), search.rules([mapping.add_only])
    sum_over = tuple(index for name in mapping.shape.sum_over for index in search.find(name))
    return Header(
        location=location,
        parts=tuple(search.parts),
        names=tuple(map(label, search.parts)),
        mapping=mapping,
        columns=columns,
        sums=sums,
        alias_columns=aliases,
        skips=skips,
        add_only=add_only,
        wheres=wheres,
        sum_over=sum_over,
        missing=tuple(dict.fromkeys(missing)),
        duplicates=search.duplicates,
    )


class _Search:
    """Finds a mapping's columns, and notes the first name that fits more than one."""

    def __init__(self, parts: Sequence[ColumnName]) -> None:
        self.parts = list(parts)
        self.duplicates: tuple[int, ...] = ()
        self._finder = ColumnFinder(parts)

    def find(self, name: str) -> list[int]:
        """Return the columns with this name. One that is found by its letter gets that name."""
        indexes = self._finder.find(name)
        if indexes and indexes[0] == letter_index(name):
            self.parts += [()] * (indexes[0] + 1 - len(self.parts))
            self.parts[indexes[0]] = self.parts[indexes[0]] or (name,)
        self.expect_one(indexes)
        return indexes

    def lacking(self, terms: Sequence[str]) -> list[str]:
        """Return the terms of a sum that have no column, or only that of another term."""
        taken: dict[int, str] = {}
        found = ((name, self.find(name)) for name in terms)
        return [name for name, own in found if not own or taken.setdefault(own[0], name) != name]

    def matching(self, pattern: str) -> list[int]:
        """Return the columns with this name, or that fit this pattern."""
        return self._finder.matching(pattern) if "*" in pattern else self.find(pattern)

    def rules(self, rules: Sequence[Rule | None]) -> tuple[BoundRule, ...]:
        """Return each rule with each column that it tests."""
        return tuple(
            (index, rule)
            for rule in filter(None, rules)
            for pattern in rule.columns
            for index in self.matching(pattern)
        )

    def expect_one(self, indexes: Sequence[int]) -> None:
        """Note these columns as duplicates if there are several."""
        if len(indexes) > 1 and not self.duplicates:
            self.duplicates = tuple(indexes)


def missing_columns(mapping: TableMapping, names: tuple[str, ...]) -> tuple[int, list[str]]:
    """Return how many of the columns a mapping uses, and the required headers that are missing."""
    parts = [(name,) if name else () for name in names]
    header, finder, shape = (
        bind(mapping, parts, SourceLocation("")),
        ColumnFinder(parts),
        mapping.shape,
    )
    wanted = [*header.missing, *mapping.recognise, *shape.measure_columns, *shape.value_columns]
    day = mapping.date_field
    if day and day.name in mapping.columns and header.date_column is None:
        wanted[:0] = mapping.columns[day.name].names[:1]
    if shape.is_pivoted:  # these are no headers in such a table
        figures = (name for f in mapping.number_fields for name in mapping.columns[f].headers)
        elsewhere = {*figures, shape.across}
        wanted = [name for name in wanted if name not in elsewhere]
    return len(header.used), [n for n in wanted if n in header.missing or not finder.matching(n)]


def refuse_duplicates(header: Header, has_letters: bool = True) -> None:
    """Raise `UnreadableError` if the mapping cannot tell two of the header's columns apart."""
    if not (indexes := header.duplicates[:2]):
        return
    names = [quoted(header.names[index]) for index in indexes]
    advice = f"In the mapping, give the whole name of the one that is meant, such as {names[1]}."
    if header_key(names[0]) == header_key(names[1]):
        advice = "Remove or rename one."
    if has_letters:
        letters = [column_letters(index) for index in indexes]
        names = [f"{letter} ({name})" for letter, name in zip(letters, names, strict=True)]
        if all(len(header.parts[index]) == 1 for index in indexes):
            advice = f'Remove or rename one, or name one in a mapping as "column {letters[1]}".'
    raise UnreadableError(
        header.location.file,
        "duplicate-column",
        f"columns {names[0]} and {names[1]} are the same field. {advice}",
        header.location.row,
    )


def is_ignored(mapping: TableMapping, name: ColumnName) -> bool:
    """Return whether a mapping says to skip a column without a warning."""
    patterns = (*mapping.ignore, REASON_COLUMN)
    return any(matches_pattern(text, p) for text in (label(name), *name) for p in patterns)


def header_warnings(header: Header, first_measure: int | None = None) -> Iterator[Problem]:
    """Yield warnings about unknown columns, extra id columns and missing alias columns.

    In a rearranged table, the columns from the index `first_measure` on are measures.
    """
    mapping, finder = header.mapping, ColumnFinder(header.parts)
    known = header.used.union(*map(finder.matching, (*mapping.recognise, *mapping.ignore)))
    for index, name in enumerate(header.names):
        if name and index not in known and not is_ignored(mapping, header.parts[index]):
            noun = "column" if first_measure is None or index < first_measure else "measure"
            yield header.location.warning(
                "unknown-column",
                f"the {noun} {quoted(name)} is unknown, so its values are not published.",
                name,
            )
    ids = [header.names[index] for index in header.columns.get(ID_FIELD, ())]
    for name in ids[1:]:
        yield header.location.warning(
            "duplicate-column", f"{name} is used only in rows where {ids[0]} is blank.", name
        )
    for scheme, name in mapping.alias_columns.items():
        if scheme not in header.alias_columns:
            yield header.location.warning(
                "missing-column", f"there is no column {quoted(name)} of further ids."
            )
