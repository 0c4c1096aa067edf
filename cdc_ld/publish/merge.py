"""Merges a submission's rows for one hospital and day with each other, and with the stored record.

Field by field, the latest time stands. A row that has no time, or the stored record's time, is a
correction of the stored record.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.entry import Entry, Layout
from cdc_ld.model.latest import latest
from cdc_ld.model.problems import Problem, SourceLocation, counted
from cdc_ld.model.reports import Report, TabularReport, Value
from cdc_ld.publish.mapped_entry import MappedEntry
from cdc_ld.publish.same_day import is_earlier, is_same, relative, statements, time_field, time_of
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


@dataclass(slots=True)
class Merge:
    """The valid rows for one record, the latest first, and the record that they give."""

    rows: list[MappedEntry]
    base: Base | None
    record: TabularReport = field(init=False)
    contributors: list[MappedEntry] = field(init=False)
    """The rows that give the record something that the base does not have."""
    _stated: dict[str, Value | None] = field(init=False)
    _latest_rows: dict[str, MappedEntry] = field(init=False, default_factory=dict)
    """The latest row that states each field."""

    def __post_init__(self) -> None:
        before = statements(self._base_record)
        stated = self._stated = dict(before)
        for row in self.rows:
            is_old = is_earlier(time_of(row.entry.report), self._base_time)
            for name, value in statements(row.entry.report).items():
                if self._latest_rows.setdefault(name, row) is not row:
                    continue
                if name not in before or not (is_old or is_same(value, before[name])):
                    stated[name] = value
        self.record = self._record()
        new = {name for name in stated if name not in before or stated[name] != before[name]}
        time = time_of(self.record)
        is_new_time = time != time_of(self._base_record)
        self.contributors = [
            row
            for row in self.rows
            if not new.isdisjoint(self._agreeing(row.entry.report))
            or (is_new_time and time_of(row.entry.report) == time)
            or (self.base is None and not stated)
        ]

    @property
    def _base_record(self) -> TabularReport | None:
        return self.base.record if self.base else None

    @property
    def _base_time(self) -> datetime | None:
        return time_of(self.base.record) if self.base and not self.base.derived_from else None

    def _record(self) -> TabularReport:
        first = self.rows[0].entry.report
        assert isinstance(first, TabularReport)
        values = {name: value for name, value in self._stated.items() if value is not None}
        suppressed = frozenset(self._stated.keys() - values.keys())
        # The tie-breaker keeps the base's spelling of a time that a row repeats.
        times = [(time_of(self._base_record), "1")]
        times += [(time_of(row.entry.report), "0") for row in self.rows]
        last = latest([(time, tie) for time, tie in times if time], lambda pair: pair)
        if last and (name := time_field(first)):
            values[name] = last[0]
        return replace(first, values=values, suppressed=suppressed)

    def _agreeing(self, report: Report | None) -> list[str]:
        """Return the fields for which the merged record has this report's value."""
        return [n for n, value in statements(report).items() if is_same(value, self._stated[n])]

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
        before, base_time = statements(self._base_record), self._base_time
        for row in self.rows:
            stated, agreeing = statements(row.entry.report), self._agreeing(row.entry.report)
            lost = [name for name in stated if name not in agreeing]
            if lost and (later := self._latest_rows[lost[0]]) is not row:
                superseded.by_row(row, later, lost)
            elif lost and base_time:
                superseded.by_stored(row, base_time, lost)
            elif base_time and any(not is_same(before.get(n, v), v) for n, v in stated.items()):
                superseded.replaces(row, base_time)
