"""XPath's arithmetic and comparisons, on numbers, dates, times and durations."""

import math
import operator
from collections.abc import Callable
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from cdc_ld.model.vocabulary import XSD
from cdc_ld.xpath.times import Duration, Moment
from cdc_ld.xpath.values import Number, Single, Value, as_decimal, is_number, truncated

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "=": operator.eq,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
# XML Schema orders two durations if they have the same order from the start of each of these.
_STARTS = [
    Moment(XSD.dateTime, date(year, month, 1), Decimal(), "Z")
    for year, month in ((1696, 9), (1697, 2), (1903, 3), (1903, 7))
]


def promoted(numbers: list[Any]) -> list[Any]:
    """Return numbers converted to the widest of their types."""
    types = set(map(type, numbers))
    widest = next((each for each in (float, Single, Fraction) if each in types), int)
    return numbers if len(types) == 1 else [widest(number) for number in numbers]


def calculate(symbol: str, left: Any, right: Any) -> Value | None:
    """Return the result of `+`, `-`, `*` or `/`."""
    if is_number(left) and is_number(right):
        return _on_numbers(symbol, *promoted([left, right]))
    if symbol in "+*" and not isinstance(left, Moment) and isinstance(right, Moment | Duration):
        left, right = right, left
    match left, symbol, right:
        case Moment(), "-", Moment() if left.datatype == right.datatype:
            return Duration(XSD.dayTimeDuration, 0, left.instant - right.instant)
        case Moment() | Duration(), "-", Duration():
            return calculate("+", left, -right)
        case Moment(), "+", Duration():
            is_defined = (left.datatype, right.datatype) != (XSD.time, XSD.yearMonthDuration)
            return left.plus(right) if is_defined else None
        case Duration(), "+", Duration():
            months, seconds = left.months + right.months, left.seconds + right.seconds
            datatype = left.datatype if left.datatype == right.datatype else XSD.duration
            return Duration(datatype, months, seconds) if months * seconds >= 0 else None
        case Duration(), "*" | "/", _ if left.datatype != XSD.duration:
            return _scaled(symbol, left, right)
    return None


def _on_numbers(symbol: str, left: Any, right: Any) -> Number | None:
    if isinstance(left, float):
        if symbol == "/" and right == 0:
            return type(left)(left * math.copysign(math.inf, right))
        return type(left)(_OPERATORS[symbol](left, right))
    if symbol == "/":
        return truncated(Fraction(left) / right) if right else None
    result: Number = _OPERATORS[symbol](left, right)
    return truncated(result) if isinstance(result, Fraction) else result


def _scaled(symbol: str, duration: Duration, other: Any) -> Value | None:
    """Return a duration multiplied or divided by a number, or divided by a duration."""
    length = duration.months + Fraction(duration.seconds)  # one of the two is zero
    if isinstance(other, Duration) and symbol == "/" and other.datatype == duration.datatype:
        return _on_numbers("/", length, other.months + Fraction(other.seconds))
    if not is_number(other):
        return None
    if isinstance(other, float):
        if symbol == "/" and math.isinf(other):
            return Duration(duration.datatype, 0, Decimal())
        other = Fraction(repr(other))
    result = _OPERATORS[symbol](length, other)
    if duration.datatype == XSD.yearMonthDuration:
        return Duration(duration.datatype, math.floor(result + Fraction(1, 2)), Decimal())
    return Duration(duration.datatype, 0, as_decimal(Fraction(int(result * 10**6), 10**6)))


def signed(symbol: str, value: Any) -> Value | None:
    """Return the result of the sign `+` or `-`."""
    if not (is_number(value) or isinstance(value, Duration)):
        return None
    result: Value = value if symbol == "+" else -value
    return Single(-value) if symbol == "-" and isinstance(value, Single) else result


def rounded(name: str, number: Any) -> Number | None:
    """Return ABS, ROUND, FLOOR or CEIL of a number. ROUND takes a half toward positive infinity."""
    if not is_number(number):
        return None
    of_type: Callable[[Any], Number] = type(number)
    if name == "ABS" or (isinstance(number, float) and not math.isfinite(number)):
        return of_type(abs(number) if name == "ABS" else number)
    exact = Fraction(number) + (Fraction(1, 2) if name == "ROUND" else 0)
    whole = math.ceil(exact) if name == "CEIL" else math.floor(exact)
    return of_type(math.copysign(whole, number) if isinstance(number, float) else whole)


def compare(symbol: str, left: Any, right: Any) -> bool | None:
    """Return the result of `=`, `<`, `<=`, `>` or `>=`, or None if the types cannot be compared."""
    holds: Callable[[Any, Any], bool] = _OPERATORS[symbol]
    if is_number(left) and is_number(right):
        return holds(*promoted([left, right]))
    match left, right:
        case (bool(), bool()) | (str(), str()):
            return holds(left, right)
        case Moment(), Moment() if left.datatype == right.datatype:
            return holds(left.instant, right.instant)
        case Duration(), Duration():
            if not (left.months or right.months) or not (left.seconds or right.seconds):
                return holds((left.months, left.seconds), (right.months, right.seconds))
            answers = {holds(s.plus(left).instant, s.plus(right).instant) for s in _STARTS}
            return answers.pop() if len(answers) == 1 else None
    return None
