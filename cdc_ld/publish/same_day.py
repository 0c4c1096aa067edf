"""Orders a submission's rows for one record by their time of day, and refuses those that conflict.

Two rows conflict if they are for the same time and disagree. Among the rows of one submission, a
row with no time counts as the start of its day, because that is how midnight is read.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import combinations
from operator import itemgetter

from cdc_ld.kinds.registry import KINDS, split_report_iri
from cdc_ld.model.advice import option
from cdc_ld.model.latest import latest, newest_first
from cdc_ld.model.problems import SourceLocation, quoted
from cdc_ld.model.reports import Report, TabularReport, Value
from cdc_ld.publish.mapped_entry import MappedEntry
from cdc_ld.rdf.terms import Nodes, one

Statements = Mapping[str, Value | None]
"""What a row says, apart from its time: a value for each field, or None where it is suppressed."""


def time_field(report: Report) -> str | None:
    """Return the name of the field for a report's time of day, if its kind has one."""
    table = KINDS[report.kind].table
    return table.time_field.name if table and table.time_field else None


def time_of(report: Report | None) -> datetime | None:
    """Return the time at which a row's figures held, if it gives one."""
    if not isinstance(report, TabularReport):
        return None
    time = report.values.get(time_field(report) or "")
    return time if isinstance(time, datetime) else None


def stored_time(nodes: Nodes, iri: str) -> datetime | None:
    """Return the time at which a stored row's figures held, if it has one."""
    table = split_report_iri(iri)[1].table
    return one(nodes[iri], table.time_field.iri) if table and table.time_field else None


def is_earlier(time: datetime | None, other: datetime | None) -> bool:
    """Return whether both times are known, and the first is the earlier."""
    if time is None or other is None or time == other:
        return False
    # The tie-breaker makes `time` the later of two equal times.
    return latest([(time, "1"), (other, "0")], lambda pair: pair) == (other, "0")


def is_at(time: datetime | None, other: datetime | None) -> bool:
    """Return whether both times are known, and neither is the earlier."""
    return bool(time and other) and not (is_earlier(time, other) or is_earlier(other, time))


def statements(report: Report | None) -> Statements:
    """Return what a row says. A report of a kind that is not a row has no statements."""
    if not isinstance(report, TabularReport):
        return {}
    stated = {**report.values, **dict.fromkeys(report.suppressed)}
    stated.pop(time_field(report) or "", None)
    return stated


def is_same(value: Value | None, other: Value | None) -> bool:
    """Return whether two statements agree. Files differ in how they capitalize a county."""
    if isinstance(value, str) and isinstance(other, str):
        return value.casefold() == other.casefold()
    return value == other


def valid_newest_first(rows: Sequence[MappedEntry]) -> list[MappedEntry]:
    """Add an error to each row that conflicts with another, and return the rows that have none."""
    if len(rows) == 1:
        return [row for row in rows if not row.has_error]
    _refuse_different_parts(rows)
    valid = []
    for simultaneous in _by_time(rows):
        if simultaneous[0].is_partial:
            _refuse_different_values(simultaneous)
        else:
            _refuse_different_reports(simultaneous)
        valid += [row for row in simultaneous if not row.has_error]
    return valid


def relative(other: SourceLocation, here: SourceLocation) -> str:
    """Return how a message at `here` names another place: by its row, if it is the same table."""
    is_same_table = other.row and (other.file, other.part) == (here.file, here.part)
    return f"row {other.row}" if is_same_table else str(other)


def _by_time(rows: Sequence[MappedEntry]) -> Iterator[list[MappedEntry]]:
    """Yield the rows for each time, the latest time first."""
    if not isinstance(rows[0].entry.report, TabularReport):
        yield list(rows)  # the key of such a report already tells it from those of other times
        return
    group: list[MappedEntry] = []
    previous = None
    for (time, _), row in newest_first([(_when(row), row) for row in rows], itemgetter(0)):
        if is_earlier(time, previous):
            yield group
            group = []
        group.append(row)
        previous = time
    yield group


def _when(row: MappedEntry) -> tuple[datetime, str]:
    """Return a row's time, and a tie-breaker that does not depend on the order of the files."""
    report = row.entry.report
    assert isinstance(report, TabularReport)
    spelling = (str(v) for v in report.values.values() if isinstance(v, str | datetime))
    return time_of(report) or report.instant, " ".join(sorted(spelling))


def _refuse_different_parts(rows: Sequence[MappedEntry]) -> None:
    """Refuse rows from different tables that give the same figure for different wards."""
    named = [row for row in rows if row.entry.parts and row.entry.report]
    distinct = {(row.entry.parts, _figure_names(row)): row for row in named}
    for ((parts, names), row), ((other_parts, other_names), other) in combinations(
        distinct.items(), 2
    ):
        if parts.isdisjoint(other_parts) and names & other_names:
            advice = (
                f"One is about {quoted(min(parts))} and the other about "
                f"{quoted(min(other_parts))}. To add up the parts of a hospital, put their rows in "
                "one table."
            )
            for each in named:
                _refuse(each, row if each.entry.parts.isdisjoint(parts) else other, None, advice)
            return


def _figure_names(row: MappedEntry) -> frozenset[str]:
    stated = statements(row.entry.report)
    return frozenset(name for name, value in stated.items() if not isinstance(value, str))


def _refuse_different_reports(rows: list[MappedEntry]) -> None:
    versions = list({row.content_hash: row for row in rows}.values())
    first, *others = (statements(row.entry.report) for row in versions)
    # One time may be written in two zones.
    is_respelled = first and all(each == first for each in others)
    if not others or (is_respelled and not any(row.has_error for row in versions)):
        return
    advice = "Keep only the one that is right."
    if first and not is_respelled and not _disputed(versions):
        advice = f"If each has a part of the record, use {option('merge', True)}."
    for row in rows:
        other = next(each for each in versions if each.content_hash != row.content_hash)
        _refuse(row, other, None, advice)


def _refuse_different_values(rows: list[MappedEntry]) -> None:
    disputed = _disputed(rows)
    for row in rows:
        stated = statements(row.entry.report)
        if name := next((name for name in stated if name in disputed), None):
            other = next(each for value, each in disputed[name] if not is_same(value, stated[name]))
            _refuse(row, other, name, "Keep only the value that is right.")


def _disputed(rows: list[MappedEntry]) -> dict[str, list[tuple[Value | None, MappedEntry]]]:
    """Return the fields on which the rows disagree, each with two values and their rows."""
    seen: dict[str, list[tuple[Value | None, MappedEntry]]] = {}
    for row in rows:
        for name, value in statements(row.entry.report).items():
            values = seen.setdefault(name, [(value, row)])
            if len(values) == 1 and not is_same(value, values[0][0]):
                values.append((value, row))
    return {name: values for name, values in seen.items() if len(values) > 1}


def _refuse(row: MappedEntry, other: MappedEntry, name: str | None, advice: str) -> None:
    entry, report = row.entry, row.entry.report
    assert report is not None and row.hospital is not None
    field = name or KINDS[report.kind].day.name
    column = entry.layout.columns.get(field, field)
    value = statements(report)[name] if name else report.day
    message = (
        f"{column if name else 'this'} disagrees with "
        f"{relative(other.entry.location, entry.location)} about hospital "
        f"{row.hospital.stored.id} on {report.day}. {advice}"
    )
    shown = None if value is None else str(value)
    row.refuse(entry.location.error("conflicting-reports", message, column, shown))
