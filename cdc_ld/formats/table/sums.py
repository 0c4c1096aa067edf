"""Adds up the rows of one hospital and day, such as those of its wards."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from cdc_ld.formats.table.cells import Absent, clean_cell
from cdc_ld.formats.table.header import Header
from cdc_ld.formats.table.row_warnings import RowWarnings
from cdc_ld.formats.table.rows import signed_sum
from cdc_ld.formats.table.totals.labels import is_grand_total
from cdc_ld.formats.table.totals.subjects import part_name
from cdc_ld.kinds.registry import TABLES
from cdc_ld.model.advice import is_remote
from cdc_ld.model.entry import Entry
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.latest import newest_first
from cdc_ld.model.problems import Problem, quoted
from cdc_ld.model.reports import TabularReport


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
        self._unused_rules = set(header.wheres)
        self._unseen_wards = set(header.mapping.wards)
        self._earlier_parts: dict[Identifier, dict[str, str]] = {}

    def add_up(self, entries: Sequence[Entry]) -> Entry | None:
        """Return the entry with the sums. It has every row's problems, so one error refuses it.

        Return None for a blank day of a wide or long table.
        """
        is_blank = not any(
            e.problems or _report(e).suppressed or _report(e).values.keys() & set(self._numbers)
            for e in entries
        )
        if is_blank and self._header.mapping.shape.is_pivoted:
            return None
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
            problems += self._compare(total, report)
        self._warn_of_missing_parts(rows)
        self._warn_of_new_wards(rows)
        self._unseen_wards -= {part_name(self._header, e.cells).casefold() for e in totals}
        return replace(
            rows[0],
            report=report,
            problems=list(dict.fromkeys(problems)),
            more_rows=[entry.cells for entry in entries if entry is not rows[0]],
            parts=frozenset(part_name(self._header, entry.cells) for entry in parts),
        )

    def is_added(self, entry: Entry) -> bool:
        """Return whether any field's sum takes in this row."""
        rules = (self._header.wheres.get(name) for name in self._numbers)
        return any(not rule or rule[1].matches(clean_cell(entry.cells[rule[0]])) for rule in rules)

    def finish(self) -> None:
        """Warn about each `where` that selected no row of the table, and each absent ward."""
        for ward in sorted(self._unseen_wards):
            note = f"no row is about the mapping's ward {quoted(ward)}, so sums may be too small"
            self._warnings.add(self._header.location.row or 1, "incomplete-census", note)
        for name in sorted(self._unused_rules):
            column = self._header.names[self._header.wheres[name][0]]
            note = f"no row has the {column} that the mapping wants for {name}, so that is blank"
            self._warnings.add(self._header.location.row or 1, "missing-value", note)

    def _time(self, entry: Entry) -> datetime:
        return self._time_of(_report(entry))

    def _time_of(self, report: TabularReport) -> datetime:
        time = report.values.get(self._time_field.name) if self._time_field else None
        return time if isinstance(time, datetime) else report.instant

    def _latest_of_each_part(self, rows: Sequence[Entry], problems: list[Problem]) -> list[Entry]:
        """Return each part's latest row, the latest first. A row that is repeated counts once."""
        kept: dict[str, Entry] = {}
        for entry in newest_first(rows, lambda each: (self._time(each), "")):
            name = part_name(self._header, entry.cells)
            first = kept.setdefault(name.casefold(), entry)
            if not name and len(rows) > 1:
                column = self._header.names[self._header.sum_over[0]]
                message = f"{column} is blank, so the row may be a total. Name it, or remove it."
                problems.append(entry.location.error("missing-value", message, column, ""))
            elif self._time(first) != self._time(entry):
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
            elif first is not entry:
                self._warnings.skip(entry.location.row or 0, "it repeats a row, which counts once")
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
        if selected or stated:
            self._unused_rules.discard(name)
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

    def _compare(self, total: Entry, report: TabularReport) -> Iterator[Problem]:
        """Warn that a row of totals is skipped. Yield an error if the other rows do not give it."""
        self._warnings.skip(total.location.row or 0, "it is a total of other rows")
        stated = _report(total).values
        is_whole = all(is_grand_total(total.cells[index]) for index in self._header.sum_over)
        for name in (
            self._numbers if is_whole and self._time(total) == self._time_of(report) else ()
        ):
            found = report.values.get(name)
            is_count = isinstance(found, int) and name not in self._header.wheres
            if is_count and stated.get(name, found) != found:
                yield total.location.error(
                    "totals-differ",
                    f"this total of {self._columns[name]} is {stated[name]}, but the hospital's "
                    f"other rows add up to {found}. Look for a row that is missing or that "
                    "overlaps another. If the sum is right, skip the total in the mapping.",
                )

    def _warn_of_new_wards(self, rows: Sequence[Entry]) -> None:
        wards = self._header.mapping.wards
        correct = 'choose "Change the columns" at /submit' if is_remote() else "correct the mapping"
        for entry in rows if wards else ():
            name = clean_cell(entry.cells[self._header.sum_over[0]])
            self._unseen_wards.discard(name.casefold())
            if name and name.casefold() not in wards:
                note = (
                    f"{quoted(name)} is not one of the mapping's wards, so it is added up as an "
                    f"ordinary ward. If it is an ICU, or has no inpatient beds, {correct}"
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
