"""Dates, times and durations, with their lexical forms."""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.vocabulary import XSD

DAY = 86_400
"""The number of seconds in a day."""

_DATE = r"(?P<date>[0-9]{4}-[0-9]{2}-[0-9]{2})"
_TIME = r"(?P<time>(?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]{1,18})?|24:00:00(?:\.0+)?)"
_ZONE = r"(?P<zone>Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?"
MOMENTS = {
    XSD.date: re.compile(_DATE + _ZONE),
    XSD.dateTime: re.compile(f"{_DATE}T{_TIME}{_ZONE}"),
    XSD.time: re.compile(_TIME + _ZONE),
}
_MONTHS = r"(?:(?P<Y>[0-9]{1,15})Y)?(?:(?P<M>[0-9]{1,15})M)?"
_SECONDS = (
    r"(?:(?P<D>[0-9]{1,15})D)?(?:T(?=.)(?:(?P<h>[0-9]{1,15})H)?(?:(?P<m>[0-9]{1,15})M)?"
    r"(?:(?P<s>[0-9]{1,18}(?:\.[0-9]{1,18})?)S)?)?"
)
DURATIONS = {
    XSD.duration: re.compile(f"-?P(?=.){_MONTHS}{_SECONDS}"),
    XSD.yearMonthDuration: re.compile(f"-?P(?=.){_MONTHS}"),
    XSD.dayTimeDuration: re.compile(f"-?P(?=.){_SECONDS}"),
}


@dataclass(frozen=True, slots=True)
class Duration:
    """A value of xsd:duration or one of its two subtypes. Its two parts have the same sign."""

    datatype: str
    months: int
    seconds: Decimal

    def __neg__(self) -> "Duration":
        return Duration(self.datatype, -self.months, -self.seconds)

    def __str__(self) -> str:
        sign = "-" if self.months < 0 or self.seconds < 0 else ""
        months = f"{abs(self.months)}M" if self.datatype != XSD.dayTimeDuration else ""
        seconds = f"T{decimal_text(abs(self.seconds))}S"
        return f"{sign}P{months}{seconds if self.datatype != XSD.yearMonthDuration else ''}"


@dataclass(frozen=True, slots=True)
class Moment:
    """A value of xsd:date, xsd:dateTime or xsd:time, as the clock in its zone shows it."""

    datatype: str
    day: date
    seconds: Decimal
    zone: str
    """The zone as XML Schema writes it, or "" for none."""

    @property
    def instant(self) -> Decimal:
        """Return the number of seconds in UTC from the start of the day before 0001-01-01."""
        hours, _, minutes = self.zone[1:].partition(":")
        offset = 3600 * int(hours or 0) + 60 * int(minutes or 0)
        local = self.day.toordinal() * DAY + self.seconds
        return local + offset if self.zone.startswith("-") else local - offset

    def plus(self, duration: Duration) -> "Moment":
        """Return the moment that is this much later. Raise ValueError outside years 1 to 9999."""
        year, month = divmod(self.day.year * 12 + self.day.month - 1 + duration.months, 12)
        last = calendar.monthrange(year, month + 1)[1]
        start = date(year, month + 1, min(self.day.day, last)).toordinal()
        seconds = self.seconds + duration.seconds
        days = int((seconds / DAY).__floor__())
        if self.datatype == XSD.time:
            return replace(self, seconds=seconds - days * DAY)
        rest = Decimal(0) if self.datatype == XSD.date else seconds - days * DAY
        return replace(self, day=date.fromordinal(start + days), seconds=rest)

    def __str__(self) -> str:
        minutes, seconds = divmod(self.seconds, 60)
        second = ("0" if seconds < 10 else "") + decimal_text(seconds)
        time = f"{int(minutes) // 60:02}:{int(minutes) % 60:02}:{second}"
        shown = {XSD.date: f"{self.day}", XSD.time: time}.get(self.datatype, f"{self.day}T{time}")
        return shown + self.zone


def parse_moment(text: str, datatype: str) -> Moment | None:
    """Return the date, dateTime or time that this text stands for, or None if it is invalid."""
    if not (found := MOMENTS[datatype].fullmatch(text)):
        return None
    parts = found.groupdict()
    hours, minutes, seconds = map(Decimal, parts.get("time", "0:0:0").split(":"))
    zone = "Z" if parts["zone"] in ("+00:00", "-00:00") else parts["zone"] or ""
    try:
        start = Moment(
            datatype, date.fromisoformat(parts.get("date", "1972-12-31")), Decimal(), zone
        )
        return start.plus(Duration(XSD.dayTimeDuration, 0, 3600 * hours + 60 * minutes + seconds))
    except ValueError:
        return None


def parse_duration(text: str, datatype: str) -> Duration | None:
    """Return the duration that this text stands for, or None if it is invalid."""
    if not (found := DURATIONS[datatype].fullmatch(text)):
        return None
    years, months, days, hours, minutes, seconds = (
        Decimal(found.groupdict().get(unit) or 0) for unit in "YMDhms"
    )
    seconds += days * DAY + hours * 3600 + minutes * 60
    duration = Duration(datatype, int(years * 12 + months), seconds)
    return -duration if text.startswith("-") else duration
