"""Reads one row of a table as one entry."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Any

from cdc_ld.formats.table.cells import Absent, CellReader, clean_cell
from cdc_ld.formats.table.figures import figure_parser
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.hospitals import CellError, HospitalReader
from cdc_ld.formats.table.writer import CARRIED_COLUMN, carried_days
from cdc_ld.kinds.daily.terms import WEEK_ENDING
from cdc_ld.kinds.kind import Table
from cdc_ld.kinds.registry import TABLES
from cdc_ld.kinds.weekly.terms import WEEK_START
from cdc_ld.model.advice import option
from cdc_ld.model.dates import parse_instant, parse_moment
from cdc_ld.model.entry import DateOrder, Entry, ReadOptions
from cdc_ld.model.fields import FieldType
from cdc_ld.model.problems import Problem, SourceLocation, quoted
from cdc_ld.model.reports import TabularReport, Value, with_carried

_SATURDAY = 5


class RowReader:
    """Reads each row under one header as an entry, with a report or a directory listing.

    `date_text` is the date of a table whose rows have none.
    """

    def __init__(
        self,
        header: Header,
        order: DateOrder,
        delimiter: str,
        options: ReadOptions,
        date_text: str | None = None,
    ) -> None:
        mapping, day = header.mapping, header.mapping.date_field
        parsers: dict[FieldType, Callable[[str], Any]] = {
            "text": str,
            "date": lambda text: parse_moment(text, order)[0],
            "instant": partial(parse_instant, order=order),
        }
        self.hospitals = HospitalReader(header, options.hospital)
        self._header = header
        self._layout = replace(header.layout, delimiter=delimiter, date_order=order)
        self._date_column = header.date_column
        self._date_text = mapping.constants.get(day.name, "") if day else ""
        self._outside_date = [date_text] if date_text else []
        if day and date_text:  # it gets a column, so that a rejects file keeps it
            self._date_text = date_text
            self._layout = replace(self._layout, header=(*header.names, day.name))
        self._can_suppress = bool(mapping.suppressed)
        names = header.names
        self._carried_column = names.index(CARRIED_COLUMN) if CARRIED_COLUMN in names else None
        self._given_time = options.day if isinstance(options.day, datetime) else None
        self._given_day = self._given_time.date() if self._given_time else options.day
        self._moments = CellReader(partial(parse_moment, order=order), mapping.missing)
        self._plain: list[tuple[str, int, CellReader]] = []
        self._sums: list[tuple[str, tuple[tuple[int, int], ...], CellReader]] = []
        self._constants: list[tuple[str, str, CellReader]] = []
        for name, field in mapping.report_fields.items():
            missing = (
                *mapping.missing,
                *(mapping.columns[name].missing if name in mapping.columns else ()),
            )
            if field.is_number:
                is_part = name in header.sums or bool(header.sum_over)
                parse = figure_parser(field, delimiter != ",", is_part)
                cells = CellReader(parse, missing, mapping.suppressed)
            else:
                cells = CellReader(parsers[field.type], (*missing, *mapping.suppressed))
            if name in header.columns:
                self._plain.append((name, header.columns[name][0], cells))
            elif name in header.sums:
                self._sums.append((name, header.sums[name], cells))
            elif name in mapping.constants:
                self._constants.append((name, mapping.constants[name], cells))

    def read(self, location: SourceLocation, cells: list[str]) -> Entry:
        """Return a row's entry. `cells` must be at least as wide as the header."""
        problems: list[Problem] = []
        hospital = None
        try:
            hospital = self.hospitals.read(cells)
        except CellError as error:
            problems.append(location.error(error.code, str(error), error.column, error.value))
        while self.hospitals.dropped_details:
            dropped = self.hospitals.dropped_details.pop()
            problems.append(
                location.warning(
                    "invalid-value", f"{dropped} It is left out.", dropped.column, dropped.value
                )
            )
        if self._outside_date:
            width = len(self._header.names)
            cells = [*cells[:width], *self._outside_date, *cells[width:]]
        entry = Entry(location, hospital, None, problems, self._layout, cells)
        if (kind := self._header.mapping.kind) is None:
            is_hospital = all(
                rule.matches(clean_cell(cells[i])) for i, rule in self._header.add_only
            )
            entry.role = "listing" if is_hospital else "other listing"
        else:
            report = entry.report = self._report(TABLES[kind], location, cells, problems)
            if report and self._carried_column is not None:
                cell = cells[self._carried_column]
                try:
                    entry.report = with_carried(report, carried_days(cell))
                except ValueError as error:
                    _invalid(location, CARRIED_COLUMN, cell, error, problems)
        return entry

    def _report(
        self, table: Table, location: SourceLocation, cells: list[str], problems: list[Problem]
    ) -> TabularReport | None:
        values: dict[str, Any] = {}
        for name, index, reader in self._plain:
            try:
                value = reader[cells[index]]
            except ValueError as error:
                value = _invalid(location, self._header.names[index], cells[index], error, problems)
            if value is not Absent.BLANK:
                values[name] = value
        if self._sums or self._constants:
            self._add_computed(values, location, cells, problems)
        moment = self._moment(location, cells, problems)
        if moment is None:
            return None
        day, instant = moment
        if self._header.mapping.week_ending and self._header.mapping.date_field is WEEK_START:
            day -= timedelta(days=6)
        elif self._header.mapping.week_ending:
            values[WEEK_ENDING.name] = day
            day -= timedelta(days=3)
        elif instant and table.time_field:
            values.setdefault(table.time_field.name, instant)
        if not self._can_suppress or Absent.SUPPRESSED not in values.values():
            return table.report_class(day, values)
        withheld = frozenset(name for name, value in values.items() if value is Absent.SUPPRESSED)
        return table.report_class(
            day, {n: v for n, v in values.items() if n not in withheld}, withheld
        )

    def _add_computed(
        self,
        values: dict[str, Any],
        location: SourceLocation,
        cells: list[str],
        problems: list[Problem],
    ) -> None:
        """Add the mapping's constants and sums to `values`."""

        def read(name: str, column: str, cell: str, reader: CellReader) -> Any:
            try:
                return reader[cell]
            except ValueError as error:
                return _invalid(
                    location, column, cell, error, problems, self._layout.columns.get(name)
                )

        computed = {name: read(name, name, text, reader) for name, text, reader in self._constants}
        for name, terms, reader in self._sums:
            problems_before = len(problems)
            parts = [
                read(name, self._header.names[index], cells[index], reader) for _, index in terms
            ]
            computed[name] = signed_sum([sign for sign, _ in terms], parts)
            if (
                Absent.BLANK in parts
                and set(parts) != {Absent.BLANK}
                and len(problems) == problems_before
            ):
                blank = self._header.names[terms[parts.index(Absent.BLANK)][1]]
                note = f"{blank} is blank, so {name} is left blank too. Write 0 where it is none."
                problems.append(location.warning("missing-value", note, blank, ""))
        values.update({n: value for n, value in computed.items() if value is not Absent.BLANK})

    def _moment(
        self, location: SourceLocation, cells: list[str], problems: list[Problem]
    ) -> tuple[date, datetime | None] | None:
        """Return a row's day, and its instant if it has a time. Return None on an error."""
        mapping, index = self._header.mapping, self._date_column
        assert mapping.date_field is not None
        name = mapping.date_field.name
        cell = self._date_text if index is None else cells[index]
        try:
            moment: tuple[date, datetime | None] | Absent = self._moments[cell]
            if isinstance(moment, Absent):
                column = self._layout.columns.get(name, name)
                problems.append(
                    location.error(
                        "missing-value", f"{column} is blank, and is required.", column, cell
                    )
                )
                return None
            is_nhsn_week = mapping.week_ending and mapping.date_field is not WEEK_START
            if is_nhsn_week and moment[0].weekday() != _SATURDAY:
                raise ValueError("is not a Saturday, the day on which NHSN's weeks end")
            if self._given_day and moment[0] != self._given_day:
                raise ValueError(f"is not {self._given_day}, the day given with {option('date')}")
        except ValueError as error:
            _invalid(location, self._layout.columns.get(name, name), cell, error, problems)
            return None
        return moment[0], moment[1] or self._given_time


def _invalid(
    location: SourceLocation,
    column: str,
    cell: str,
    error: ValueError,
    problems: list[Problem],
    field: str | None = None,
) -> Absent:
    """Record an error for a cell that cannot be parsed, and return `Absent.BLANK`.

    `field` is the sum that the cell is a part of, so that the sum is not also reported as blank.
    """
    text = clean_cell(cell)
    message = f"{column} is {quoted(text)}, which {error}."
    problems.append(location.error("invalid-value", message, field or column, text))
    return Absent.BLANK


def signed_sum(signs: list[int], parts: list[Any]) -> Value | Absent:
    """Return the signed sum of the terms, or an `Absent` if any term is absent."""
    for unknown in Absent:
        if unknown in parts:
            return unknown
    total: int | Decimal = sum(sign * part for sign, part in zip(signs, parts, strict=True))
    return total
