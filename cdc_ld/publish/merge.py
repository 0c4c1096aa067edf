"""Merges a submission's rows for one hospital and day with each other, and with the stored record.

Field by field, the latest time stands. A row that has no time, or the stored record's time, is a
correction of the stored record.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.entry import Entry, Layout
from cdc_ld.model.problems import Problem, SourceLocation, counted
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.publish.mapped_entry import MappedEntry
from cdc_ld.publish.same_day import (
    is_at,
    is_earlier,
    is_same,
    relative,
    statements,
    time_field,
    time_of,
)
from cdc_ld.publish.superseded import SupersededReports


@dataclass(frozen=True, slots=True)
class Base:
    """The record that rows are merged onto."""

    record: TabularReport
    files: Sequence[str]
    derived_from: str | None = None
    """The IRI of the report that it is derived from. Then its figures give way to any row's."""
    is_stored: bool = True
    """False for a record that this submission would otherwise derive."""


class Merge:
    """The valid rows for one record, and the record that they give."""

    def __init__(self, rows: list[MappedEntry], base: Base | None) -> None:
        """Merge `rows`, of which the first is the latest, onto `base`."""
        self.rows = rows
        self.base = base
        self._before = statements(base.record if base else None)
        self._base_time = time_of(base.record if base else None)
        self._stated = dict(self._before)
        self._latest_rows: dict[str, MappedEntry] = {}
        """The latest row that states each field."""
        self._times: dict[str, datetime] = {}
        """The time of each field that a row with a time has set, or has confirmed."""
        for row in rows:
            self._take(row)
        self.record = self._record()
        self.contributors = [row for row in rows if self._contributes(row)]
        """The rows that give the record something that the base does not have."""

    def _take(self, row: MappedEntry) -> None:
        time = time_of(row.entry.report)
        for name, value in statements(row.entry.report).items():
            is_latest = self._latest_rows.setdefault(name, row) is row
            if not is_latest or is_earlier(time, self._time_to_beat(name)):
                continue
            if name not in self._before or not is_same(value, self._before[name]):
                self._stated[name] = value
            if time and not is_at(time, self._time_before(name)):
                self._times[name] = time

    def _time_before(self, name: str) -> datetime | None:
        """Return the time of one of the base's figures, if it has that figure and a time."""
        if self.base is None or name not in self._before:
            return None
        time = self.base.record.times.get(name, self._base_time)
        is_replaced = name in self._latest_rows and time and time.date() < self.base.record.day
        return None if is_replaced else time

    def _time_to_beat(self, name: str) -> datetime | None:
        """Return the time of a base's figure, unless a row of any time may replace it."""
        if self.base is None or self.base.derived_from:
            return None
        time = self._time_before(name)
        return None if time == self.base.record.instant else time

    def _record(self) -> TabularReport:
        first = self.rows[0].entry.report
        assert isinstance(first, TabularReport)
        values = {name: value for name, value in self._stated.items() if value is not None}
        suppressed = frozenset(self._stated.keys() - values.keys())
        time = self._base_time
        for row_time in filter(None, (time_of(row.entry.report) for row in self.rows)):
            time = row_time if time is None or is_earlier(time, row_time) else time
        if time and (name := time_field(first)):
            values[name] = time
        return replace(first, values=values, suppressed=suppressed)

    def _contributes(self, row: MappedEntry) -> bool:
        report = row.entry.report
        if self.base is None and not self._stated:  # a weekly summary may be wholly blank
            return True
        return any(
            name not in self._before
            or self._stated[name] != self._before[name]
            or is_at(time_of(report), self._times.get(name))
            for name in self._agreeing(report)
        )

    @property
    def earlier_times(self) -> dict[str, datetime]:
        """Return the times of the figures that are earlier than the merged record's own time.

        A figure with no time gets the start of its day. If it took the record's time, it would
        stand against reports that are later than itself. A capacity that was carried from an
        earlier day keeps that day, until a row states it.
        """
        fields, last = KINDS[self.record.kind].fields, time_of(self.record)
        times = {
            name: self._times.get(name) or self._time_before(name) or self.record.instant
            for name in self._stated
            if fields[name].type == "count"
        }
        for name, row in self._latest_rows.items():
            report = row.entry.report
            own_times = report.times if isinstance(report, TabularReport) else {}
            if name in own_times and name in self._agreeing(report):
                times[name] = own_times[name]
        day = self.record.day
        return {n: time for n, time in times.items() if is_earlier(time, last) or time.date() < day}

    def _agreeing(self, report: Report | None) -> list[str]:
        """Return the fields for which the merged record has this report's value."""
        return [n for n, value in statements(report).items() if is_same(value, self._stated[n])]

    def figures_by_row(self) -> list[tuple[MappedEntry, set[str]]]:
        """Return each row, with the fields for which the merged record takes its value."""
        return [
            (row, {n for n in self._agreeing(row.entry.report) if self._latest_rows[n] is row})
            for row in self.rows
        ]

    @property
    def base_files(self) -> Sequence[str]:
        """Return the files behind the base, unless all its figures have been replaced."""
        if self.base is None:
            return ()
        fields = KINDS[self.record.kind].fields
        kept = (fields[name].type for name in self._agreeing(self.base.record))
        is_behind = not self.contributors or any(type in ("count", "decimal") for type in kept)
        return self.base.files if is_behind else ()

    def entry(self) -> Entry:
        """Return the merged record as an entry with no location, and with every row's columns."""
        first = self.rows[0].entry
        columns = {
            name: row.entry.layout.columns.get(name, name)
            for name, row in self._latest_rows.items()
        }
        layout = Layout(columns={**first.layout.columns, **columns})
        posted = first.posted if len(self.rows) == 1 and self.base is None else None
        return Entry(SourceLocation(""), first.hospital, self.record, (), layout, posted=posted)

    def located(self, problem: Problem, row: MappedEntry | None = None) -> Problem:
        """Return a problem of the merged record as one of `row`, or of the row with its column."""
        at_fault = (
            each
            for name, each in self._latest_rows.items()
            if each.entry.layout.columns.get(name, name) == problem.field
        )
        row = row or next(at_fault, self.rows[0])
        here, message = row.entry.location, problem.message
        others = [relative(each.entry.location, here) for each in self.rows[:3] if each is not row]
        if (more := len(self.rows) - 1 - len(others)) > 0:
            others.append(counted(more, "more row"))
        if self.base:
            others.append(f"the {'published' if self.base.is_stored else 'derived'} record")
        if others:
            message = f"once merged with {' and '.join(others)}, {message}"
        return here.problem(problem.severity, problem.code, message, problem.field, problem.value)

    def tell(self, superseded: SupersededReports) -> None:
        """Record the figures that gave way to those of a later time."""
        for row in self.rows:
            stated, agreeing = statements(row.entry.report), self._agreeing(row.entry.report)
            lost = [name for name in stated if name not in agreeing]
            changed = [
                n for n in agreeing if self._before.get(n, self._stated[n]) != self._stated[n]
            ]
            if lost and (later := self._latest_rows[lost[0]]) is not row:
                superseded.by_row(row, later, lost)
            elif lost and (time := self._time_to_beat(lost[0])):
                superseded.by_stored(row, time, lost)
            elif changed and (time := self._time_to_beat(changed[0])):
                superseded.replaces(row, time)
