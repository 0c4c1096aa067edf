"""XSD values as Python values, and the casts between them.

The rules are those of SPARQL 1.1, and of XPath Functions and Operators 3.1.
"""

import math
import re
import struct
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from decimal import ROUND_DOWN, Context, Decimal
from typing import Any

NUMBERS = ["integer", "decimal", "float", "double"]
"""In the order of promotion."""
FLOATING = NUMBERS[2:]
DAY_TIME, YEAR_MONTH = "dayTimeDuration", "yearMonthDuration"
EXACT = Context(prec=100, rounding=ROUND_DOWN)
"""The decimal context for all evaluation."""


class SparqlError(Exception):
    """The expression has no value."""


class UndefinedError(Exception):
    """The specifications allow several answers, so the case cannot be tested."""


@dataclass(frozen=True)
class Value:
    """A date is held as its midnight, and a yearMonthDuration as a number of months."""

    type: str
    value: Any
    is_rough: bool = False
    """The last digits may differ, so the value may not be used as an operand."""


def float32(number):
    return struct.unpack("f", struct.pack("f", number))[0]


def make(type, value):
    """Return a value of this type, cut to the type's precision."""
    if type in NUMBERS and math.isfinite(value) and abs(value) >= 10**12:
        raise UndefinedError
    if type == DAY_TIME and abs(value.days) > 100_000:
        raise UndefinedError
    if type in ("date", "dateTime") and not 1700 < value.year < 2300:
        raise UndefinedError
    if type == "decimal":
        value = Decimal(value).quantize(Decimal("1e-18"), context=EXACT) or Decimal(0)  # never -0
    elif type == "date":
        value = value.replace(hour=0, minute=0, second=0, microsecond=0)
    return Value(type, float32(value) if type == "float" else value)


def instant(value):
    """Return a date or dateTime on the time line. Without a zone, it is in UTC."""
    return value.value if value.value.tzinfo else value.value.replace(tzinfo=UTC)


def zone(moment):
    return moment.isoformat(timespec="seconds")[19:].replace("+00:00", "Z")


_DECIMAL = r"[+-]?(\d+(\.\d*)?|\.\d+)"
_DAY, _ZONE = r"\d{4}-\d\d-\d\d", r"(Z|[+-]\d\d:\d\d)?"
_LEXICAL = {
    "integer": r"[+-]?\d+",
    "decimal": _DECIMAL,
    "float": rf"{_DECIMAL}([eE][+-]?\d+)?|-?INF|NaN",
    "double": rf"{_DECIMAL}([eE][+-]?\d+)?|-?INF|NaN",
    "boolean": "true|false|1|0",
    "date": _DAY + _ZONE,
    "dateTime": rf"{_DAY}T\d\d:\d\d:\d\d(\.\d+)?{_ZONE}",
    DAY_TIME: r"(-?)P(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?",
    YEAR_MONTH: r"(-?)P(?:(\d+)Y)?(?:(\d+)M)?",
}


def parse(type, text):
    """Return the value of a lexical form."""
    if type == "string":
        return Value(type, text)
    match = re.fullmatch(_LEXICAL[type], text, re.ASCII)
    if not match:
        raise SparqlError
    if type in NUMBERS:
        return make(type, {"integer": int, "decimal": Decimal}.get(type, float)(text))
    if type == "boolean":
        return Value(type, text in ("true", "1"))
    if type in (DAY_TIME, YEAR_MONTH):
        sign, parts = -1 if match[1] else 1, [Decimal(n or 0) for n in match.groups()[1:]]
        units = (86400, 3600, 60, 1) if type == DAY_TIME else (12, 1)
        total = sign * sum(part * unit for part, unit in zip(parts, units, strict=True))
        span = timedelta(microseconds=int(total * 10**6)) if type == DAY_TIME else int(total)
        return Value(type, span)
    full = f"{text[:10]}T00:00:00{text[10:]}" if type == "date" else text
    try:
        return make(type, datetime.fromisoformat(full))
    except ValueError:
        raise SparqlError from None


def canonical(value):
    """Return the text that a cast to xsd:string gives."""
    type, inner = value.type, value.value
    if type == "decimal":
        return format(EXACT.normalize(inner), "f") if inner else "0"
    if type == "date":
        return f"{inner:%Y-%m-%d}{zone(inner)}"
    if type == "dateTime":
        fraction = f".{inner.microsecond:06}".rstrip("0").rstrip(".")
        return f"{inner:%Y-%m-%dT%H:%M:%S}{fraction}{zone(inner)}"
    if type in ("string", "integer"):
        return str(inner)
    if type == "boolean":
        return str(inner).lower()
    raise UndefinedError


def is_long(value):
    """Return whether a value is a decimal with more digits than a double is sure to keep."""
    return value.type == "decimal" and len(EXACT.normalize(value.value).as_tuple().digits) > 15


def cast(type, value):
    source, inner = value.type, value.value
    if source == type:
        return value
    if type == "string":
        return Value(type, canonical(value))
    if source == "string":
        return parse(type, inner.strip(" \t\r\n"))
    if {source, type} == {"date", "dateTime"}:
        return make(type, inner)
    if not {source, type} <= {*NUMBERS, "boolean"}:
        raise SparqlError
    if type == "boolean":
        return Value(type, truth(value))
    if type in FLOATING:
        return Value(type, make(type, float(inner)).value, is_long(value))
    if not math.isfinite(inner):
        raise SparqlError
    if type == "decimal" and source in FLOATING and Decimal(inner) != Decimal(f"{inner:.6g}"):
        raise UndefinedError  # the nearest decimal depends on the engine's precision
    return make(type, int(inner) if type == "integer" else Decimal(inner))


def promoted(*values):
    """Return the common type of some numbers, and their Python values in that type."""
    if any(value.type not in NUMBERS for value in values):
        raise SparqlError
    type = max((value.type for value in values), key=NUMBERS.index)
    converted = [cast(type, value) for value in values]
    if any(value.is_rough for value in converted):
        raise UndefinedError
    return type, [value.value for value in converted]


def truth(value):
    """Return the effective boolean value."""
    if value.type not in (*NUMBERS, "boolean", "string"):
        raise SparqlError
    return bool(value.value) and not (value.type in FLOATING and math.isnan(value.value))
