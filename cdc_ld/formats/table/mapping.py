"""`TableMapping`: which column of a table holds which field, and what shape the table has."""

from collections.abc import Mapping
from dataclasses import dataclass

from cdc_ld.formats.table.names import letter_index
from cdc_ld.kinds.kind import Kind
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.fields import Field
from cdc_ld.model.reports import Report

ID_FIELD = "facilityId"
DETAIL_FIELDS = {
    "facilityName": "name",
    "facilityStreet": "street",
    "facilityCity": "city",
    "facilityCounty": "county",
    "facilityState": "state",
    "facilityZip": "zip",
    "facilityPhone": "telephone",
    "facilityWebsite": "website",
    "facilityLatitude": "latitude",
    "facilityLongitude": "longitude",
    "facilityPoint": "point",
}
"""The hospital detail that each field of a mapping fills."""

DIRECTORY = "directory"
"""The `kind` of a mapping whose rows hold only hospitals' details."""

DATE_PLACES = ("sheet name", "title", "file name")
"""The values of `date_from`, from the nearest to the rows to the furthest."""


@dataclass(frozen=True, slots=True)
class Rule:
    """A test that selects rows by the value in one column."""

    columns: tuple[str, ...]
    """The headers that the column may have. `*` stands for any text."""
    values: frozenset[str]
    is_negated: bool
    """Whether it selects the rows that have none of the values, as `is_not` does."""
    reason: str
    optional: bool
    """Whether a table may lack the column."""

    def matches(self, text: str) -> bool:
        """Return whether the rule selects a row with this text in its column."""
        return (text.casefold() in self.values) != self.is_negated


@dataclass(frozen=True, slots=True)
class Column:
    """The source of one field: a column, or a sum of columns."""

    names: tuple[str, ...] = ()
    """The headers that the field's column may have."""
    add: tuple[str, ...] = ()
    subtract: tuple[str, ...] = ()
    missing: tuple[str, ...] = ()
    """The codes that mean a missing value in this field only."""
    where: Rule | None = None
    """The rule that selects the rows to add up for this field."""

    @property
    def headers(self) -> tuple[str, ...]:
        """Return every header that the field may be read from."""
        return (*self.names, *self.add, *self.subtract)


@dataclass(frozen=True, slots=True)
class Shape:
    """How a table differs from one that has a row for each hospital and day."""

    across: str | None = None
    """The field whose values are in the headers: the date, or the hospital's name or id."""
    across_values: str | None = None
    """The field that the cells under those headers hold, if the table has only one."""
    measure_columns: tuple[str, ...] = ()
    value_columns: tuple[str, ...] = ()
    sum_over: tuple[str, ...] = ()

    @property
    def is_pivoted(self) -> bool:
        """Return whether a record's figures must be gathered from several rows or columns."""
        return bool(self.across or self.measure_columns)


@dataclass(frozen=True, slots=True)
class TableMapping:
    """One mapping file, parsed and checked."""

    name: str
    title: str
    kind: Kind[Report] | None
    """The kind of report that each row is, or None for a directory."""
    id_schemes: tuple[str, ...]
    columns: Mapping[str, Column]
    required: tuple[str, ...]
    constants: Mapping[str, str]
    alias_columns: Mapping[str, str]
    """For each id scheme, the header of a column that holds an alias. The file's `other_ids`."""
    missing: tuple[str, ...]
    suppressed: tuple[str, ...]
    ignore: tuple[str, ...]
    skips: tuple[Rule, ...]
    add_only: Rule | None
    """The rule that selects the rows of a directory that may be added as hospitals."""
    recognise: tuple[str, ...]
    """Additional headers that a table must have, to tell similar layouts apart."""
    week_ending: bool
    date_from: str | None
    date_order: DateOrder | None
    header_row: int | None
    shape: Shape
    wards: frozenset[str]
    """The expected values of the first column of `sum_over`, in lower case, if they are listed."""
    fill_down: tuple[str, ...]
    """The headers of the columns in which a blank means "the same as above"."""
    totals: tuple[str, ...]
    not_totals: tuple[str, ...]
    text: str
    """The TOML that it was parsed from."""

    @property
    def date_field(self) -> Field | None:
        """Return the field for each row's date, or None for a directory."""
        return self.kind.day if self.kind else None

    @property
    def required_headers(self) -> list[tuple[str, ...]]:
        """Return the possible headers of each column that a table must have, but that is no field.

        They include the column of each rule that is not optional. Without its column, a rule would
        let in the rows that it should exclude.
        """
        rules = (*self.skips, self.add_only, *(column.where for column in self.columns.values()))
        return [
            *((name,) for name in self.shape.sum_over),
            *(rule.columns for rule in rules if rule and not rule.optional),
        ]

    @property
    def number_fields(self) -> list[str]:
        """Return the names of the mapped fields that hold figures."""
        fields = self.report_fields
        return [name for name in self.columns if name in fields and fields[name].is_number]

    @property
    def has_only_letters(self) -> bool:
        """Return whether the mapping names every column by its letter."""
        headers = (name for column in self.columns.values() for name in column.headers)
        return all(letter_index(name) is not None for name in headers)

    @property
    def needs_header_row(self) -> bool:
        """Return whether nothing in the mapping tells its header row from any other row."""
        shape = self.shape
        has_names = self.recognise or shape.is_pivoted or not self.has_only_letters
        return self.header_row is None and not has_names

    @property
    def is_recognisable(self) -> bool:
        """Return whether the mapping says enough about a header to be chosen by it.

        One that takes any column for a hospital, or that has only letters, would fit other tables.
        """
        shape, day = self.shape, self.date_field
        takes_any_column = shape.across_values and day and shape.across != day.name
        return bool(self.recognise) or not (takes_any_column or self.has_only_letters)

    @property
    def report_fields(self) -> Mapping[str, Field]:
        """Return the fields of the mapping's kind of report, by name. A directory has none."""
        return self.kind.fields if self.kind else {}
