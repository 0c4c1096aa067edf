"""Adds up the rows of one hospital and day, such as those of its wards."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from cdc_ld.formats.table.body import RowWarnings
from cdc_ld.formats.table.cells import Absent, clean_cell
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.rows import signed_sum
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.entry import Entry
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.latest import newest_first
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.reports import TabularReport


def part_name(header: Header, cells: Sequence[str]) -> str:
    """Return the name of the ward or other part that a row is about."""
    return " / ".join(filter(None, (clean_cell(cells[index]) for index in header.sum_over)))


class Adder:
    """Makes one entry of the entries of each hospital and day."""

    def __init__(
        self, header: Header, is_total: Callable[[Entry], bool], warnings: RowWarnings
    ) -> None:
        assert header.mapping.kind is not None
        self._header = header
        self._is_total = is_total
        self._warnings = warnings
        self._time_field = TABLES[header.mapping.kind].time_field
        self._numbers = [
            n for n in header.mapping.number_fields if n in {*header.columns, *header.sums}
        ]
        self._columns = header.layout.columns
        self._unread = header.unread
        self._earlier_parts: dict[Identifier, dict[str, str]] = {}

    def add_up(self, entries: Sequence[Entry]) -> Entry:
        """Return the entry with the sums. It has every row's problems, so one error refuses it."""
        totals = [entry for entry in entries if self._is_total(entry)]
        rows = [entry for entry in entries if not self._is_total(entry)] or totals[:1]
        problems = [problem for entry in rows for problem in entry.problems]
        parts = self._latest_of_each_part(rows, problems)
        last = _report(parts[0])
        sums = {
            name: self._sum(name, self._terms(name, parts, totals, problems), problems)
            for name in self._numbers
        }
        values = {
            name: v for name, v in {**last.values, **sums}.items() if not isinstance(v, Absent)
        }
        withheld = frozenset(name for name, value in sums.items() if value is Absent.SUPPRESSED)
        report = type(last)(last.day, values, withheld)
        for total in totals if rows[0] not in totals else ():
            self._compare(total, report)
        self._warn_of_missing_parts(rows)
        self._warn_of_new_wards(rows)
        others = [entry.cells for entry in rows[1:]]
        return replace(rows[0], report=report, problems=problems, more_rows=others)

    def _time(self, entry: Entry) -> datetime:
        report = _report(entry)
        time = report.values.get(self._time_field.name) if self._time_field else None
        return time if isinstance(time, datetime) else report.instant

    def _latest_of_each_part(self, rows: Sequence[Entry], problems: list[Problem]) -> list[Entry]:
        """Return each part's latest row, the latest first. A row that is repeated counts once."""
        kept: dict[str, Entry] = {}
        for entry in newest_first(rows, lambda each: (self._time(each), "")):
            name = part_name(self._header, entry.cells)
            first = kept.setdefault(name.casefold(), entry)
            if self._time(first) != self._time(entry):
                note = "the row gives way to one from a later time of the same day"
                self._warnings.add(entry.location.row or 0, "superseded-report", note)
            elif first.report != entry.report or any(
                clean_cell(first.cells[i]) != clean_cell(entry.cells[i]) for i in self._unread
            ):
                message = (
                    f"this differs from row {first.location.row}, which is also about "
                    f"{quoted(name)} in this hospital on this day. Keep only the one that is "
                    "right, or add the column that tells them apart to sum_over."
                )
                problems.append(entry.location.error("conflicting-reports", message))
        return list(kept.values())

    def _terms(
        self, name: str, parts: Sequence[Entry], totals: Sequence[Entry], problems: list[Problem]
    ) -> Sequence[Entry]:
        """Return the rows to add up for a field. A total counts if `where` selects nothing else."""
        if name not in self._header.wheres:
            return parts
        index, rule = self._header.wheres[name]
        selected, stated = (
            [entry for entry in entries if rule.matches(clean_cell(entry.cells[index]))]
            for entries in (parts, totals)
        )
        if selected:
            return selected
        problems += [p for entry in stated for p in entry.problems if p not in problems]
        return self._latest_of_each_part(stated, problems)

    def _sum(self, name: str, parts: Sequence[Entry], problems: list[Problem]) -> Any:
        terms = [
            Absent.SUPPRESSED if name in r.suppressed else r.values.get(name, Absent.BLANK)
            for r in map(_report, parts)
        ]
        if all(term is Absent.BLANK for term in terms):
            return Absent.BLANK
        if Absent.BLANK in terms and not any(p.severity == "error" for p in problems):
            self._warnings.add(
                parts[terms.index(Absent.BLANK)].location.row or 0,
                "missing-value",
                f"{self._columns[name]} is blank, so the hospital's {name} is left blank too. "
                "Write 0 where it is none",
            )
        return signed_sum([1] * len(terms), terms)

    def _compare(self, total: Entry, report: TabularReport) -> None:
        """Warn that a row of totals is skipped, and if it differs from the sum of the parts."""
        number, stated = total.location.row or 0, _report(total).values
        self._warnings.skip(number, "it is a total of other rows")
        for name in self._numbers:
            is_more = name in stated and name in report.values and name not in self._header.wheres
            if (
                is_more
                and not isinstance(stated[name], str)
                and stated[name] != report.values[name]
            ):
                note = f"this total of {self._columns[name]} is not the sum of the hospital's rows"
                self._warnings.add(number, "totals-differ", f"{note}. The sum is published")

    def _warn_of_new_wards(self, rows: Sequence[Entry]) -> None:
        wards = self._header.mapping.wards
        for entry in rows if wards else ():
            name = clean_cell(entry.cells[self._header.sum_over[0]])
            if name and name.casefold() not in wards:
                note = (
                    f"{quoted(name)} is not one of the mapping's wards, so it is added up as an "
                    "ordinary ward. If it is an ICU, or has no inpatient beds, correct the mapping"
                )
                self._warnings.add(entry.location.row or 0, "unknown-ward", note)

    def _warn_of_missing_parts(self, rows: Sequence[Entry]) -> None:
        assert rows[0].hospital is not None
        hospital = rows[0].hospital.identifiers[0]
        names = (part_name(self._header, entry.cells) for entry in rows)
        parts = {name.casefold(): name for name in names}
        for key, name in self._earlier_parts.get(hospital, {}).items():
            if key not in parts:
                self._warnings.add(
                    rows[0].location.row or 0,
                    "incomplete-census",
                    f"this hospital has no row for {quoted(name)} on this day, as it has on the "
                    "day before it in the file, so its sums may be too small",
                )
        self._earlier_parts[hospital] = parts


def _report(entry: Entry) -> TabularReport:
    assert isinstance(entry.report, TabularReport)
    return entry.report
