"""Converts literals to the values that XPath computes with, and back."""

import math
import re
import struct
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache
from typing import Any

import pyoxigraph as ox

from cdc_ld.model.vocabulary import XSD, expand
from cdc_ld.xpath.times import DURATIONS, MOMENTS, Duration, Moment, parse_duration, parse_moment

PLACES = 18
"""The places of a decimal, which are as many as Oxigraph keeps."""

INTEGER_RANGES: dict[str, tuple[float, float]] = {
    XSD.integer: (-math.inf, math.inf),
    expand("xsd:nonNegativeInteger"): (0, math.inf),
    expand("xsd:positiveInteger"): (1, math.inf),
    expand("xsd:nonPositiveInteger"): (-math.inf, 0),
    expand("xsd:negativeInteger"): (-math.inf, -1),
}
for _name, _bits in {"Long": 64, "Int": 32, "Short": 16, "Byte": 8}.items():
    INTEGER_RANGES[expand(f"xsd:{_name.lower()}")] = (-(2 ** (_bits - 1)), 2 ** (_bits - 1) - 1)
    INTEGER_RANGES[expand(f"xsd:unsigned{_name}")] = (0, 2**_bits - 1)

INTEGER = r"[+-]?[0-9]+"
DECIMAL = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)"
DOUBLE = rf"{DECIMAL}(?:[eE][+-]?[0-9]+)?|[+-]?INF|NaN"
BOOLEANS = {"true": True, "1": True, "false": False, "0": False}
_MAX_DIGITS = 1000


class Single(float):
    """A value of xsd:float. A plain Python float is an xsd:double."""

    def __new__(cls, number: float) -> "Single":
        """Return the nearest number that has 32 bits."""
        try:
            return super().__new__(cls, struct.unpack("f", struct.pack("f", number))[0])
        except OverflowError:
            return super().__new__(cls, math.copysign(math.inf, number))

    def __repr__(self) -> str:
        texts = (f"{self:.{digits}g}" for digits in range(1, 10))
        return next((text for text in texts if Single(float(text)) == self), "nan")


Number = int | Fraction | float
"""A Fraction is an xsd:decimal."""
Value = bool | Number | str | Moment | Duration


def truncated(number: Fraction) -> Fraction:
    """Return a number as a decimal, cut toward zero."""
    return Fraction(int(number * 10**PLACES), 10**PLACES)


def as_decimal(number: Fraction) -> Decimal:
    """Return a number as Python's Decimal, cut toward zero."""
    return Decimal(f"{int(number * 10**PLACES)}e-{PLACES}")


def parse(text: str, datatype: str) -> Value | None:
    """Return the value of a literal, or None if the text is invalid or the datatype is unknown."""
    if datatype == XSD.string:
        return text
    if len(text) > _MAX_DIGITS:
        return None
    if datatype in INTEGER_RANGES and re.fullmatch(INTEGER, text):
        least, most = INTEGER_RANGES[datatype]
        return int(text) if least <= int(text) <= most else None
    if datatype == XSD.decimal and re.fullmatch(DECIMAL, text):
        return Fraction(Decimal(text))
    if datatype in (XSD.double, XSD.float) and re.fullmatch(DOUBLE, text):
        return float(text) if datatype == XSD.double else Single(float(text))
    if datatype in MOMENTS:
        return parse_moment(text, datatype)
    if datatype in DURATIONS:
        return parse_duration(text, datatype)
    return BOOLEANS.get(text) if datatype == XSD.boolean else None


@lru_cache(maxsize=1 << 14)
def value_of(term: Any) -> Value | None:
    """Return the value of a term, or None unless it is a valid literal of a known datatype."""
    return parse(term.value, term.datatype.value) if isinstance(term, ox.Literal) else None


def literal_of(value: Value | None) -> ox.Literal | None:
    """Return a value as a literal. Oxigraph makes its text canonical."""
    match value:
        case None:
            return None
        case bool() | str():
            return ox.Literal(value)
        case Moment() | Duration():
            text, datatype = str(value), value.datatype
        case float():
            text = repr(value).replace("inf", "INF").replace("nan", "NaN")
            datatype = XSD.float if isinstance(value, Single) else XSD.double
        case _ if abs(value) > 10**_MAX_DIGITS:
            return None
        case int():
            text, datatype = str(value), XSD.integer
        case _:
            text, datatype = f"{as_decimal(value):f}".rstrip("0").rstrip("."), XSD.decimal
    return ox.Literal(text, datatype=ox.NamedNode(datatype))


def is_number(value: object) -> bool:
    """Return whether a value is a number. A boolean is not."""
    return type(value) in (int, Fraction, float, Single)
