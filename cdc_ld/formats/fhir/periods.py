"""Reads a report's period as it was written. No time is converted to another zone."""

import re
from datetime import date, datetime, time, timedelta

from cdc_ld.formats.fhir.elements import Json, ReportError, part, text
from cdc_ld.model.dates import parse_instant
from cdc_ld.model.problems import quoted

_DAY = timedelta(days=1)
_MAX_DAY_LENGTH = timedelta(hours=25)  # when the clocks go back
_BARE_DATE = re.compile(r"\d{4}-\d\d-\d\d")


def parse_datetime(written: str, field: str) -> datetime:
    """Return a FHIR date or dateTime as a datetime, or raise a ReportError about `field`."""
    if written.startswith("9999"):  # the end of its period may be beyond the last date
        message = f"{field} is {quoted(written)}, which is no real day. Check the year."
        raise ReportError("future-date", field, message)
    try:
        if not _BARE_DATE.match(written):
            raise ValueError("is not a full date. Write it like 2020-05-29")
        if written[10:].startswith("T24:00:00"):
            return parse_instant(written.replace("T24", "T00")) + _DAY
        return parse_instant(written)
    except ValueError as error:
        raise ReportError(
            "invalid-value", field, f"{field} is {quoted(written)}, which {error}."
        ) from None


def period_of(report: Json) -> tuple[datetime, datetime]:
    """Return the start of a report's period, and the first instant after it.

    In FHIR, the period includes its end. So an end that is a date covers that whole day, and an end
    such as 23:59 or 06:59:59 covers the rest of that minute.
    """
    first, last = (text(part(report, "period"), name) for name in ("start", "end"))
    if not first or not last:
        raise ReportError("missing-value", "period", "period needs both a start and an end.")
    start, end = parse_datetime(first, "period.start"), parse_datetime(last, "period.end")
    zone = start.tzinfo or end.tzinfo
    start, end = start.replace(tzinfo=start.tzinfo or zone), end.replace(tzinfo=end.tzinfo or zone)
    if _BARE_DATE.fullmatch(last) or (start == end and start.time() == time()):
        end += _DAY
    elif start < end and end.minute == 59 and (end.second == 59 or end.hour == 23):
        end = end.replace(second=0, microsecond=0) + timedelta(minutes=1)
    if end < start or (end == start and _BARE_DATE.fullmatch(last)):
        raise ReportError(
            "invalid-value", "period", f"period ends ({last}) before it starts ({first})."
        )
    return start, end


def day_of(start: datetime, end: datetime) -> date:
    """Return the day of a report of CDC's measure. Raise ReportError if the period is longer."""
    if end - start > _MAX_DAY_LENGTH:
        raise ReportError(
            "invalid-value",
            "period",
            f"period runs from {start.date()} through {last_day(end)}, but a report of CDC's "
            "measure is about one day. Give that day as both start and end.",
        )
    return start.date()


def last_day(end: datetime) -> date:
    """Return the last day of a period, given the first instant after it."""
    return (end - timedelta(microseconds=1)).date()
