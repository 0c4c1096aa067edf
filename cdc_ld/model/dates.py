"""Parses dates as people, spreadsheets and exports write them, and finds them in other text."""

import re
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeVar

from cdc_ld.model.date_search import MONTH, MONTHS, WEEKDAY, WEEKDAYS, find_dates
from cdc_ld.model.entry import DateOrder
from cdc_ld.model.errors import CdcLdError
from cdc_ld.model.times import TIME, time_of

_Moment = TypeVar("_Moment", date, datetime)


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(text, re.IGNORECASE | re.ASCII)


_DAY, _MONTH = r"(?P<d>\d\d?)(?:st|nd|rd|th)?", rf"(?P<m>{MONTH})"
_YEAR, _GAP = r"'?(?P<y>\d{4}|\d\d)", r"[-/.,_ ]"
# "a" and "b" are the day and the month, in the file's order.
_DAYS = [
    _pattern(r"(?P<y>\d{4})([-/._ ])(?P<m>\d\d?)\2(?P<d>\d\d?)(?:Z|[+-]\d\d:\d\d)?"),
    _pattern(r"(?P<a>\d\d?)([-/._]|\. )(?P<b>\d\d?)\2(?P<y>\d{4}|\d\d)"),
    _pattern(r"(?P<a>[0-3]\d)(?P<b>[0-3]\d)(?P<y>20[0-3]\d)"),
    _pattern(r"(?P<y>(?:19|20)\d\d)(?P<m>\d\d)(?P<d>\d\d)(?:\.0+)?"),
    _pattern(rf"(?!.* \d\d?-\d\d$){_MONTH}{_GAP}*{_DAY}{_GAP}+{_YEAR}"),  # not "May 11-17"
    _pattern(f"{_DAY}(?: of)?{_GAP}*{_MONTH}{_GAP}*{_YEAR}"),
    _pattern(rf"(?P<y>\d{{4}}){_GAP}*{_MONTH}{_GAP}*{_DAY}"),
]
_NO_YEAR = _pattern(rf"\d\d?[-/]\d\d?|{_MONTH}{_GAP}*{_DAY}|\d\d?[a-z]*(?: of)?{_GAP}*(?:{MONTH})")
_WEEKDAY = _pattern(rf"^({WEEKDAY})\.?[-,_ ]+|,? \(?({WEEKDAY})\.?\)?$")
_WITH_TIME = [
    _pattern(rf"(?P<day>.+?)(?:T|,? (?:at |@ ?|- (?!\d+[-._]))?|_){TIME}"),
    _pattern(rf"(?P<day>\d\d?[a-z]{{3}}\d+):{TIME}"),  # SAS
    _pattern(rf"(?P<day>\d{{4}}-\d\d-\d\d|\d{{8}})-{TIME}"),  # Db2, and file names
    _pattern(rf"(?P<day>(?:19|20)\d{{6}})(?=\d{{4}}){TIME}"),  # HL7 version 2
    _pattern(rf"(?=\d\d?(?::| ?[AP]\.?M)){TIME},? (?:on )?(?P<day>.+)"),
]
_YEAR_AFTER_TIME = _pattern(r"^((?:[a-z]+ ){1,2}\d\d?) (\d\d?:\d\d.*) (\d{4})$")  # C and Java
# A spreadsheet's serial date, from 1982 to 2064. Other numbers are probably not dates.
_SERIAL = _pattern(r"[345]\d{4}(\.\d+)?")
_SERIAL_EPOCH = datetime(1899, 12, 30)
# Seconds or milliseconds since 1970, from 2001 to 2033.
_UNIX_TIME = _pattern(r"(?:/Date\()?(1\d{9})(?:\d{3})?(?:\.\d+)?(?:\)/)?")
_MAX_LENGTH = 100
_ADVICE = "Write it like 5/29/2020 or 2020-05-29"


def parse_moment(text: str, order: DateOrder = "mdy") -> tuple[date, datetime | None]:
    """Return the day that a text names, and the instant too if it has a time of day.

    The day is as written, with no time-zone shift. Midnight with no zone is how spreadsheets write
    a bare date, so it gives no instant, and neither does a Unix time at midnight UTC. Raises
    ValueError if the text is not a date.
    """
    if unix := _UNIX_TIME.fullmatch(text):
        moment = datetime.fromtimestamp(int(unix[1]), UTC)
        return moment.date(), None if moment.time() == time() else moment
    moment = _serial_moment(text) if _SERIAL.fullmatch(text) else _written_moment(text, order)
    bare = moment.tzinfo is None and moment.time() == time()
    return moment.date(), None if bare else moment


def parse_instant(text: str, order: DateOrder = "mdy") -> datetime:
    """Return the instant that a text names. A bare date gives midnight, with no zone."""
    day, instant = parse_moment(text, order)
    return instant or datetime.combine(day, time(), UTC if is_unix_time(text) else None)


def given_day(text: str, order: DateOrder | None) -> date:
    """Return the day in an option or an argument, as a datetime if it has a time of day.

    Raises CdcLdError if it is invalid or unclear.
    """
    if (order is None and depends_on_order(text)) or day_without_slashes(text):
        raise CdcLdError(f"The date {text!r} could be one of two days. Write it like 2020-05-29.")
    try:
        day, instant = parse_moment(text, order or unambiguous_order(text) or "mdy")
    except ValueError as error:
        raise CdcLdError(f"The date {text!r} {error}.") from None
    return instant or day


def dates_within(text: str) -> list[str]:
    """Return the whole dates in a file name, sheet name or title, as `parse_moment` reads them.

    >>> dates_within("census20240304_0800 v1.2.24.csv")
    ['20240304_0800']
    """
    return find_dates(text, lambda found: is_date(found, "mdy") or is_date(found, "dmy"))


def is_serial(text: str) -> bool:
    """Return whether a text has the form of a spreadsheet's serial date."""
    return bool(_SERIAL.fullmatch(text))


def is_unix_time(text: str) -> bool:
    """Return whether a text has the form of seconds or milliseconds since 1970."""
    return bool(_UNIX_TIME.fullmatch(text))


def day_without_slashes(text: str) -> date | None:
    """Return the day that a serial date would be if it were m/dd/yy, as 30424 is 3/04/24.

    Whatever could be d/mm/yy could be m/dd/yy too. Only the years from 2000 until now count.
    """
    if not _SERIAL.fullmatch(text) or not float(text).is_integer():
        return None
    try:
        day = date(2000 + int(text[3:5]), int(text[0]), int(text[1:3]))
    except ValueError:
        return None
    return day if day.year <= utc_now().year else None


def _serial_moment(text: str) -> datetime:
    moment = _SERIAL_EPOCH + timedelta(seconds=round(float(text) * 86400))
    # From 2009 to 2017 either reading is likely, so the file's other dates decide.
    if text[0] != "4" and (other := day_without_slashes(text)):
        raise ValueError(
            f"could be {other.month}/{other:%d/%y} without its slashes, or a spreadsheet's number "
            f"for {moment.date()}. {_ADVICE}"
        )
    return moment


def _written_moment(text: str, order: DateOrder) -> datetime:
    if len(text) > _MAX_LENGTH:
        raise ValueError(f"is not a date. {_ADVICE}")
    text = re.sub("[\u2010-\u2013]", "-", " ".join(text.split()))
    text = _YEAR_AFTER_TIME.sub(r"\1 \3 \2", text)
    if day := _parse_day(text, order):
        return datetime.combine(day, time())
    timed = [match for pattern in _WITH_TIME if (match := pattern.fullmatch(text))]
    for match in timed:
        if day := _parse_day(match["day"], order):
            return datetime.combine(day, time_of(match))
    days = [text, *(match["day"] for match in timed if not match["clock"].isdigit())]
    if any(_NO_YEAR.fullmatch(_WEEKDAY.sub("", each)) for each in days):
        raise ValueError(f"has no year. {_ADVICE}")
    raise ValueError(f"is not a date. {_ADVICE}")


def _parse_day(text: str, order: DateOrder) -> date | None:
    """Return the day, or None if the text has no date's form. Raises ValueError if it is no day."""
    weekday = _WEEKDAY.search(text)
    plain = _WEEKDAY.sub("", text, count=1)
    match = next(filter(None, (pattern.fullmatch(plain) for pattern in _DAYS)), None)
    if match is None:
        return None
    if "a" not in match.re.groupindex:
        day = _date(match["y"], match["m"], match["d"])
    else:
        day = _date(
            match["y"], *(match.group("a", "b") if order == "mdy" else match.group("b", "a"))
        )
    actual = WEEKDAYS[day.weekday()]
    if weekday and not actual.startswith((weekday[1] or weekday[2])[:3].lower()):
        raise ValueError(f"has the wrong weekday: {day} is a {actual.title()}. Check the date")
    return day


def _date(year_text: str, month_text: str, day_text: str) -> date:
    year, day = int(year_text), int(day_text)
    if month_text.isdigit():
        month = int(month_text)
    else:
        month = next(n for n, name in enumerate(MONTHS, 1) if name.startswith(month_text.lower()))
    if len(year_text) == 2:
        year += 2000 if year < 69 else 1900
    if year < 1900:
        raise ValueError("is before 1900. Check the year")
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError(f"is no day of the calendar (month {month}, day {day})") from None


def instant_text(instant: datetime) -> str:
    """Return an instant in the canonical form of xsd:dateTime."""
    text = instant.replace(tzinfo=None).isoformat()
    zone = instant.isoformat()[len(text) :]
    return (text.rstrip("0") if instant.microsecond else text) + zone.replace("+00:00", "Z")


def shifted(moment: _Moment, distance: timedelta) -> _Moment:
    """Return a day or time moved by a distance, but not past the calendar's first or last."""
    try:
        return moment + distance
    except OverflowError:
        end = datetime.max if distance > timedelta() else datetime.min
        return end.replace(tzinfo=moment.tzinfo) if isinstance(moment, datetime) else end.date()


def utc_now() -> datetime:
    """Return the current time in UTC, in whole seconds."""
    return datetime.now(UTC).replace(microsecond=0)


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
