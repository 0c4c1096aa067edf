"""Parses dates as people and spreadsheets write them, and detects a file's day and month order."""

import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time, timedelta, timezone

from cdc_ld.model.advice import option
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.errors import CdcLdError, UnreadableError
from cdc_ld.model.problems import Problem, SourceLocation, quoted

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_FLAGS = re.IGNORECASE | re.ASCII
_TIME = re.compile(
    r"(?P<day>.+?)(?:T|,? +)(?P<h>\d{1,2}):(?P<m>\d\d)(?::(?P<s>\d\d)(?:\.(?P<f>\d{1,9}))?)?"
    r" ?(?P<half>[AP]M)? ?(?P<zone>Z|UTC|[+-]\d\d(?::?\d\d)?)?",
    _FLAGS,
)
_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d{1,2})\2(\d{1,2})(?:Z|[+-]\d\d:\d\d)?", _FLAGS)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)", _FLAGS)
_YEAR_LAST = re.compile(r"(\d{1,2})([-/.])(\d{1,2})\2(\d{4}|\d\d)", _FLAGS)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +", _FLAGS)
_DAY, _MONTH, _YEAR = r"(?P<d>\d{1,2})(?:st|nd|rd|th)?", r"(?P<m>[a-z]{3,9})", r"(?P<y>\d{4}|\d\d)"
_GAP = r"[-/., ]+"
_NAMED = [
    re.compile(pattern, _FLAGS)
    for pattern in (
        f"{_MONTH}{_GAP}{_DAY}{_GAP}{_YEAR}",
        f"{_DAY}(?:{_GAP})?{_MONTH}(?:{_GAP})?{_YEAR}",
        rf"(?P<y>\d{{4}}){_GAP}{_MONTH}{_GAP}{_DAY}",
    )
]
# A spreadsheet's serial date, from 1982 to 2064. Other numbers are probably not dates.
_SERIAL = re.compile(r"([345]\d{4})(\.\d+)?", _FLAGS)
_SERIAL_EPOCH = datetime(1899, 12, 30)


def parse_moment(text: str, order: DateOrder = "mdy") -> tuple[date, datetime | None]:
    """Return the day that a text names, and the instant too if it has a time of day.

    The day is as written, with no time-zone shift. Midnight with no zone is how spreadsheets write
    a bare date, so it gives no instant. Raises ValueError if the text is not a date.
    """
    if serial := _SERIAL.fullmatch(text):
        moment = _SERIAL_EPOCH + timedelta(seconds=round(float(serial[0]) * 86400))
    elif timed := _TIME.fullmatch(text):
        moment = datetime.combine(_parse_day(timed["day"], order), _parse_time(timed))
    else:
        return _parse_day(text, order), None
    bare = moment.tzinfo is None and moment.time() == time()
    return moment.date(), None if bare else moment


def parse_instant(text: str, order: DateOrder = "mdy") -> datetime:
    """Return the instant that a text names. A bare date gives midnight, with no zone."""
    day, instant = parse_moment(text, order)
    return instant or datetime.combine(day, time())


def given_day(text: str, order: DateOrder | None) -> date:
    """Return the day in an option or an argument. Raises CdcLdError if it is invalid or unclear."""
    if order is None and depends_on_order(text):
        raise CdcLdError(f"The date {text!r} could be one of two days. Write it like 2020-05-29.")
    try:
        return parse_moment(text, order or unambiguous_order(text) or "mdy")[0]
    except ValueError as error:
        raise CdcLdError(f"The date {text!r} {error}.") from None


def _parse_day(text: str, order: DateOrder) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(match[1], int(match[3]), int(match[4]))
    if match := _COMPACT.fullmatch(text):
        return _date(match[1], int(match[2]), int(match[3]))
    if match := _YEAR_LAST.fullmatch(text):
        first, second = int(match[1]), int(match[3])
        return _date(match[4], *((first, second) if order == "mdy" else (second, first)))
    for pattern in _NAMED:
        if match := pattern.fullmatch(_WEEKDAY.sub("", text)):
            for number, name in enumerate(_MONTHS, 1):
                if name.startswith(match["m"].lower()):
                    return _date(match["y"], number, int(match["d"]))
    raise ValueError("is not a date. Write it like 5/29/2020 or 2020-05-29")


def _date(year_text: str, month: int, day: int) -> date:
    year = int(year_text)
    if len(year_text) == 2:
        year += 2000 if year < 69 else 1900
    if year < 1900:
        raise ValueError("is before 1900. Check the year")
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f"is no day of the calendar (month {month}, day {day})") from None


def _parse_time(match: re.Match[str]) -> time:
    hour = int(match["h"])
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"].upper() == "PM" else 0)
    micros = int((match["f"] or "").ljust(6, "0")[:6])
    try:
        return time(hour, int(match["m"]), int(match["s"] or 0), micros, _zone(match["zone"]))
    except ValueError:
        raise ValueError("has an impossible time of day") from None


def _zone(text: str | None) -> timezone | None:
    if text is None:
        return None
    if text.upper() in ("Z", "UTC"):
        return UTC
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    if offset > timedelta(hours=14):
        raise ValueError(text)
    return timezone(-offset if text[0] == "-" else offset)


def instant_text(instant: datetime) -> str:
    """Return an instant in the canonical form of xsd:dateTime."""
    text = instant.replace(tzinfo=None).isoformat()
    zone = instant.isoformat()[len(text) :]
    return (text.rstrip("0") if instant.microsecond else text) + zone.replace("+00:00", "Z")


def utc_now() -> datetime:
    """Return the current time in UTC, in whole seconds."""
    return datetime.now(UTC).replace(microsecond=0)


def choose_date_order(
    first_rows: Mapping[str, int | None], file: str, given: DateOrder | None
) -> tuple[DateOrder, list[Problem]]:
    """Return the order of day and month in a file, and a warning if day first was inferred.

    The month is first, unless the user (`given`) or the file's own dates say otherwise. Raises
    UnreadableError if they conflict. `first_rows` maps each distinct date of the file to the first
    row that has it.
    """
    evidence: dict[DateOrder, str] = {}
    for text, row in first_rows.items():
        if order := unambiguous_order(text):
            evidence.setdefault(order, quoted(text) + (f" in row {row}" if row else ""))
    if len(evidence) == 2:
        raise UnreadableError(
            file,
            "date-order-conflict",
            f"the dates mix two orders: {evidence['mdy']} has the month first, and "
            f"{evidence['dmy']} has the day first. Write them all one way, best like 2020-05-29.",
        )
    for order, proof in evidence.items():
        if given not in (None, order):
            first = "month" if order == "mdy" else "day"
            raise UnreadableError(
                file,
                "date-order-conflict",
                f"{option('date-order')} is {given}, but {proof} has the {first} first.",
            )
        if order == "dmy" and not given:
            note = f"dates were read with the day first, because {proof} has to be."
            return order, [SourceLocation(file).warning("date-order-assumed", note)]
    return given or "mdy", []


def unambiguous_order(text: str) -> DateOrder | None:
    """Return the only order in which a text is a date, or None if both or neither work."""
    month_first, day_first = is_date(text, "mdy"), is_date(text, "dmy")
    return None if month_first == day_first else "mdy" if month_first else "dmy"


def is_date(text: str, order: DateOrder) -> bool:
    """Return whether a text is a valid date in this order."""
    try:
        parse_moment(text, order)
    except ValueError:
        return False
    return True


def depends_on_order(text: str) -> bool:
    """Return whether a text is one day if the month is first, and another if the day is."""
    readable = is_date(text, "mdy") and is_date(text, "dmy")
    return readable and parse_moment(text, "mdy") != parse_moment(text, "dmy")
