"""Refuses a report that is dated more than a day ahead, and warns of one that is less so."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta

from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.dates import shifted
from cdc_ld.model.entry import Entry
from cdc_ld.model.latest import dated_at, is_future, is_too_far_ahead
from cdc_ld.model.problems import Problem
from cdc_ld.model.reports import Report, TabularReport
from cdc_ld.publish.same_day import time_field, time_of

_DATE_FIELDS = [
    name
    for kind in KINDS.values()
    for name, field in kind.fields.items()
    if field.type in ("date", "instant")
]


@dataclass(frozen=True, slots=True)
class _Date:
    """One of the dates that a sender gives a report."""

    field: str
    written: date
    """The day or time that the message shows."""
    begins: date
    """What must have come, such as the first day of a week that is given by its last."""
    wording: str = "{} is"
    """The words before the date, with a place for the column's name."""
    can_warn: bool = True


def with_dates_checked(entries: Iterable[Entry], now: datetime) -> Iterator[Entry]:
    """Yield the entries, each with a problem if it has a date in the future.

    A refused entry loses its report, like a row whose date cannot be read. So it neither conflicts
    with another row, nor counts as history for one, and no later step computes with its date.
    """
    yesterday = now.date() - timedelta(days=1)
    for entry in entries:
        report = entry.report
        if report and _may_be_ahead(entry, report, yesterday):
            problem = _problem(entry, report, now)
            if problem and problem.severity == "error":
                entry.report = None
                entry.problems = [*entry.problems, problem]
            elif problem and all(each.code != "future-date" for each in entry.problems):
                entry.problems = [*entry.problems, problem]
        yield entry


def _may_be_ahead(entry: Entry, report: Report, yesterday: date) -> bool:
    """Return False for most rows, quickly, because a file may have millions."""
    if entry.posted or report.day >= yesterday or not isinstance(report, TabularReport):
        return True
    for name in _DATE_FIELDS:
        value = report.values.get(name)
        if isinstance(value, date) and value.toordinal() >= yesterday.toordinal():
            return True
    return False


def _dates(entry: Entry, report: Report) -> Iterator[_Date]:
    kind = KINDS[report.kind]
    series = kind.table and kind.table.series
    wording = f"{{}} gives the {series.unit} starting" if series and series.step > 1 else "{} is"
    if isinstance(report, TabularReport):
        observed = time_of(report)
        if observed and observed.date() == report.day:
            yield _Date(kind.day.name, observed, observed)
        else:
            yield _Date(kind.day.name, report.day, report.day, wording)
            if observed:
                yield _Date(time_field(report) or "", observed, observed)
    elif (end := report.instant).date() == report.day:
        yield _Date(kind.day.name, end, end)
    elif end.time() == time():
        last = dated_at(report.day, end)
        yield _Date(kind.day.name, last.date(), last, "the period runs through")
    else:  # such a report is current once the last 24 hours of its period have begun
        yield _Date(kind.day.name, end, end, "the period runs until", can_warn=False)
    for name, day, days in kind.other_days(report) if kind.other_days else ():
        yield _Date(name, day, shifted(day, timedelta(1 - days)))
    if entry.posted:
        yield _Date("datePosted", entry.posted, entry.posted)


def _problem(entry: Entry, report: Report, now: datetime) -> Problem | None:
    dates = list(_dates(entry, report))
    refused = [each for each in dates if is_too_far_ahead(each.begins, now)]
    early = [each for each in dates if each.can_warn and is_future(each.begins, now)]
    if not (found := next(iter(refused + early), None)):
        return None
    column = entry.layout.columns.get(found.field, found.field)
    stated = f"{found.wording.format(column)} {found.written}, which is"
    day, advice = found.written, "Check the year, and the order of day and month."
    if isinstance(day, datetime):
        day, advice = day.date(), "Check the year, the clock and the zone."
    if not refused:
        message = f"{stated} in the future. {advice}"
        return entry.location.warning("future-date", message, column, day.isoformat())
    message = f"{stated} more than a day in the future. It is now {now:%Y-%m-%d %H:%M} UTC."
    return entry.location.error("future-date", f"{message} {advice}", column, day.isoformat())
