"""Tells the submitter when a report gives way to another of the same hospital and day."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime

from cdc_ld.model.problems import Problem, counted
from cdc_ld.publish.mapped_entry import MappedEntry
from cdc_ld.publish.same_day import is_earlier, relative, time_of


class SupersededReports:
    """Collects such reports, grouped by file and cause, because an hourly file has thousands."""

    def __init__(self) -> None:
        self._first: dict[tuple[str, str], Problem] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def by_row(self, row: MappedEntry, later: MappedEntry, fields: Sequence[str] = ()) -> None:
        """Record that a later row supersedes `row`, or only these fields of it."""
        place = relative(later.entry.location, row.entry.location)
        self._add(row, "row", f"is earlier than {place}", time_of(later.entry.report), fields)

    def by_stored(self, row: MappedEntry, time: datetime, fields: Sequence[str] = ()) -> None:
        """Record that the published record, of this time, supersedes `row` or these fields."""
        self._add(row, "stored", "is earlier than the published record", time, fields)

    def replaces(self, row: MappedEntry, time: datetime) -> None:
        """Record that `row` replaces a published record of this time, unless it has that time."""
        own = time_of(row.entry.report)
        if own is None or is_earlier(time, own):
            cause = "later" if own else "correction"
            self._add(row, cause, "supersedes the published record", time, None)

    def warnings(self) -> list[Problem]:
        """Return one warning for each group, located at its first report."""
        return [
            replace(first, message=f"{first.message} The same in {counted(more, 'more row')}.")
            if (more := self._counts[group] - 1)
            else first
            for group, first in self._first.items()
        ]

    def _add(
        self,
        row: MappedEntry,
        cause: str,
        relation: str,
        other_time: datetime | None,
        lost: Sequence[str] | None,
    ) -> None:
        """Count a row. `lost` names its fields that are left out: all if empty, none if None."""
        entry, report = row.entry, row.entry.report
        self._counts[group := (entry.location.file, cause)] += 1
        if group in self._first:
            return
        assert report is not None and row.hospital is not None
        message = (
            f"this report of hospital {row.hospital.stored.id} on {report.day} "
            f"({_clock(time_of(report), report.day)}) {relation} ({_clock(other_time, report.day)})"
        )
        if lost is not None:
            columns = ", ".join(entry.layout.columns.get(name, name) for name in lost)
            message += f", so {f'its {columns}' if lost else 'it'} is left out"
        self._first[group] = entry.location.warning("superseded-report", f"{message}.")


def _clock(time: datetime | None, day: date) -> str:
    if time is None:
        return "midnight, or no time"
    text = time.isoformat(" ", "auto" if time.second or time.microsecond else "minutes")
    return text.removeprefix(f"{day} ")
