"""Numbers, dates and ages as the pages write them."""

import math
import re
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any

from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.problems import counted


def number(value: Any) -> str:
    """Exactly, with thousands separators."""
    if isinstance(value, Decimal):
        return f"{Decimal(decimal_text(value)):,f}"
    if isinstance(value, datetime):
        return moment(value)
    if isinstance(value, date):
        return day(value)
    return f"{value:,}" if isinstance(value, int | float) else str(value)


def percent(share: float) -> str:
    """Never 100% for what is not full, nor 0% for what is not empty."""
    whole = math.floor(share * 100 + 0.5)
    if whole == 100 and share < 1:
        return ">99%"
    return "<1%" if whole == 0 and share > 0 else f"{whole}%"


def day(value: date) -> str:
    return f"{value:%b} {value.day}, {value.year}"


def moment(value: datetime) -> str:
    return f"{day(value)}, {value:%H:%M} {value.tzname() or ''}".rstrip()


def days_since(value: date) -> int:
    return (datetime.now(UTC).date() - value).days


def age(value: date) -> str:
    days = days_since(value)
    if days < 90:
        return counted(days, "day")
    return counted(days * 12 // 365, "month") if days < 730 else counted(days // 365, "year")


def telephone(text: str) -> str:
    """Ten bare digits as a North American number; anything else as it was given."""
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
