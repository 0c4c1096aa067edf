"""The Jinja filters that format numbers, dates and ages."""

import math
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.problems import counted


def number(value: Any) -> str:
    """Return a value as text: a number unrounded with thousands separators, or a date in words."""
    if isinstance(value, Decimal):
        return f"{Decimal(decimal_text(value)):,f}"
    if isinstance(value, datetime):
        return moment(value)
    if isinstance(value, date):
        return day(value)
    return f"{value:,}" if isinstance(value, int | float) else str(value)


def percent(share: float) -> str:
    """Return a share as a whole percentage. It is "100%" or "0%" only if it is exactly that."""
    whole = math.floor(share * 100 + 0.5)
    if whole == 100 and share != 1:
        return ">99%" if share < 1 else ">100%"
    return "<1%" if whole == 0 and share > 0 else f"{whole:,}%"


def day(value: date) -> str:
    """Return a date like "May 29, 2020"."""
    return f"{value:%b} {value.day}, {value.year}"


def moment(value: datetime) -> str:
    """Return a time like "May 29, 2020, 14:30 UTC"."""
    return f"{day(value)}, {value:%H:%M} {value.tzname() or ''}".rstrip()


def days_since(value: date) -> int:
    """Return the number of days from a date to today, in UTC."""
    return (datetime.now(UTC).date() - value).days


def age(value: date) -> str:
    """Return the time since a date, in days, months or years."""
    days = days_since(value)
    if days < 90:
        return counted(days, "day")
    return counted(days * 12 // 365, "month") if days < 730 else counted(days // 365, "year")


def telephone(text: str) -> str:
    """Return ten bare digits as a North American number, and any other text unchanged."""
    return re.sub(r"\A([2-9][0-9]{2})([0-9]{3})([0-9]{4})\Z", r"(\1) \2-\3", text)


FILTERS: dict[str, Any] = {
    function.__name__: function
    for function in (
        number,
        percent,
        day,
        moment,
        age,
        counted,
        telephone,
    )
}
