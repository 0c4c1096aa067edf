"""Arithmetic, comparison and logic, as XPath Functions and Operators 3.1 defines them."""

import calendar
import math
import operator
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from tests.columnar.oracle.values import (
    DAY_TIME,
    FLOATING,
    NUMBERS,
    YEAR_MONTH,
    SparqlError,
    UndefinedError,
    Value,
    instant,
    make,
    promoted,
    truth,
)

MOMENTS, SPANS = ("date", "dateTime"), (DAY_TIME, YEAR_MONTH)
MICROSECOND = timedelta(microseconds=1)
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
COMPARISONS = {"=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le}
COMPARISONS |= {">": operator.gt, ">=": operator.ge}


def arithmetic(sign, left, right):
    if left.type in NUMBERS and right.type in NUMBERS:
        return _of_numbers(sign, left, right)
    if (sign, right.type in MOMENTS) == ("+", True) and left.type in SPANS:
        left, right = right, left
    if sign == "*" and right.type in SPANS:
        left, right = right, left
    if left.type in MOMENTS and right.type in SPANS and sign in "+-":
        return _shifted(left, right.type, right.value if sign == "+" else -right.value)
    if left.type in MOMENTS and right.type == left.type and sign == "-":
        return make(DAY_TIME, instant(left) - instant(right))
    if left.type in SPANS and right.type == left.type and sign in "+-":
        return make(left.type, ARITHMETIC[sign](left.value, right.value))
    if left.type in SPANS and right.type == left.type and sign == "/":
        return _of_numbers("/", *(Value("integer", _units(span)) for span in (left, right)))
    if left.type in SPANS and right.type in NUMBERS and sign in "*/":
        return _scaled(sign, left, right.value)
    raise SparqlError


def _of_numbers(sign, left, right):
    type, (a, b) = promoted(left, right)
    if sign == "/" and type not in FLOATING:
        if b == 0:
            raise SparqlError
        return make("decimal", Decimal(a) / Decimal(b))
    if sign == "/" and b == 0:  # IEEE 754, which Python does not follow here
        return make(type, a * math.copysign(math.inf, b))
    return make(type, ARITHMETIC[sign](a, b))


def _units(span):
    return span.value // MICROSECOND if span.type == DAY_TIME else span.value


def _shifted(moment, span_type, span):
    start = moment.value
    if span_type == DAY_TIME:
        return make(moment.type, start + span)
    year, month = divmod(start.year * 12 + start.month - 1 + span, 12)
    if not 1 <= year <= 9999:
        raise UndefinedError
    day = min(start.day, calendar.monthrange(year, month + 1)[1])
    return make(moment.type, start.replace(year, month + 1, day))


def _scaled(sign, span, number):
    if math.isnan(number) or (math.isinf(number) if sign == "*" else number == 0):
        raise SparqlError
    units = 0 if math.isinf(number) else ARITHMETIC[sign](_units(span), Fraction(number))
    if abs(units) > 10**16:
        raise UndefinedError
    if span.type == YEAR_MONTH:
        # XPath makes the factor a double, and that could move a result across a half.
        if abs(units % 1 - Fraction(1, 2)) < 1e-6 and (float(number) * 1024) % 1:
            raise UndefinedError
        return make(YEAR_MONTH, make("integer", math.floor(units + Fraction(1, 2))).value)
    if units % 1:
        raise UndefinedError
    return make(DAY_TIME, int(units) * MICROSECOND)


def comparable(*values):
    """Return Python values that compare as these do."""
    if all(value.type in NUMBERS for value in values):
        return promoted(*values)[1]
    if len({value.type for value in values}) > 1:
        raise SparqlError
    return [instant(value) if value.type in MOMENTS else value.value for value in values]


def compare(sign, left, right):
    return Value("boolean", COMPARISONS[sign](*comparable(left, right)))


def attempt(function, *operands):
    """Return the function's value, or None for an error. An operand of None is an error."""
    if None in operands:
        return None
    try:
        return function(*operands)
    except SparqlError:
        return None


# These functions take None for an operand that is an error, and return None for an error.


def connective(decisive, *operands):
    """Return `||` if `decisive` is true, and `&&` if it is false."""
    truths = [attempt(truth, operand) for operand in operands]
    if decisive in truths:
        return Value("boolean", decisive)
    return None if None in truths else Value("boolean", not decisive)


def among(value, *members):
    return connective(True, *(attempt(compare, "=", value, member) for member in members))


def not_among(value, *members):
    return connective(False, *(attempt(compare, "!=", value, member) for member in members))


def choose(condition, then, otherwise):
    return {True: then, False: otherwise, None: None}[attempt(truth, condition)]


def coalesce(*operands):
    return next((operand for operand in operands if operand is not None), None)
