"""Parses a time of day, with its zone, as people and exports write it."""

import re
from datetime import UTC, time, timedelta, timezone

_HOURS_FROM_UTC = {
    "Z": 0, "UTC": 0, "GMT": 0, "AST": -4, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7,
    "MDT": -6, "PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9, "SST": -11,
    "CHST": 10,
}  # fmt: skip
# These do not say whether daylight saving applies, so the time is kept as written, with no zone.
_LOCAL = r"[ECMP]T|(?:Eastern|Central|Mountain|Pacific)(?: Time)?"
_OFFSET = r"[+-]\d\d?(?::?\d\d)?"
_HALF = r"[AP]\.?M\.?"

ZONE_NAME = "|".join([*_HOURS_FROM_UTC, _LOCAL])
"""A pattern for the name of a time zone."""

TIME = (
    rf"(?P<clock>\d\d?(?P<mark>[-:._])\d\d(?:(?P=mark)\d\d(?:[.,:]\d{{1,9}})?)?"
    rf"|\d{{6}}(?:\.\d{{1,9}})?|\d{{3,4}}|\d\d?(?= ?{_HALF})|(?:12 )?(?:noon|midnight))"
    rf"(?: ?(?P<half>{_HALF}|[AP]\b)| ?(?:h|hrs?\.?|hours))?"
    rf"(?: ?\(?(?P<zone>{ZONE_NAME})\)?)?"
    rf"(?: ?(?P<offset>{_OFFSET})(?: [A-Z]{{3,4}}| \([A-Z ]+\)|\[[\w/]+\])?)?"
)
"""A pattern for a time of day, in any letter case. `time_of` reads its match."""


def time_of(match: re.Match[str]) -> time:
    """Return the time of day in a match of `TIME`. Raises ValueError if it is impossible.

    24:00 gives 23:59:59, so that the time stays in the day that was written.
    """
    hour, minute, second, micros = _clock(match["clock"].lower())
    if match["half"] and hour <= 12:
        hour = hour % 12 + (12 if match["half"][0] in "Pp" else 0)
    if (hour, minute, second, micros) == (24, 0, 0, 0):
        hour, minute, second = 23, 59, 59
    try:
        return time(hour, minute, second, micros, _zone(match["zone"], match["offset"]))
    except ValueError:
        raise ValueError("has an impossible time of day") from None


def _clock(text: str) -> tuple[int, int, int, int]:
    """Return the hour, minute, second and microsecond."""
    if text.endswith(("noon", "midnight")):
        return 12 if text.endswith("noon") else 0, 0, 0, 0
    parts = re.findall(r"\d+", text)
    if len(parts[0]) > 2:  # military time
        parts[:1] = re.findall("..", parts[0].zfill(4))
    hour, minute, second, fraction = [*parts, "0", "0", "0"][:4]
    return int(hour), int(minute), int(second), int(fraction.ljust(6, "0")[:6])


def _zone(name: str | None, offset: str | None) -> timezone | None:
    if offset is None:
        hours = _HOURS_FROM_UTC.get((name or "").upper())
        return None if hours is None else timezone(timedelta(hours=hours)) if hours else UTC
    digits = offset[1:].replace(":", "")
    hours_text, minutes_text = (digits, "0") if len(digits) < 3 else (digits[:-2], digits[-2:])
    distance = timedelta(hours=int(hours_text), minutes=int(minutes_text))
    if distance > timedelta(hours=14):
        raise ValueError(offset)
    return timezone(-distance if offset[0] == "-" else distance)
