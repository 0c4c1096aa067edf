"""Functions and aggregates, as SPARQL 1.1 and XPath define them."""

import hashlib
import math
import re
import statistics
from decimal import Decimal
from fractions import Fraction
from urllib.parse import quote

from tests.columnar.oracle.operators import comparable
from tests.columnar.oracle.values import (
    FLOATING,
    SparqlError,
    UndefinedError,
    Value,
    cast,
    make,
    promoted,
)

SQRT = "<http://www.w3.org/2005/xpath-functions/math#sqrt>"
STDEV = "<http://jena.apache.org/ARQ/function/aggregate#stdev>"
MEDIAN = "<http://jena.apache.org/ARQ/function/aggregate#median>"
ROUNDINGS = {
    "FLOOR": math.floor,
    "CEIL": math.ceil,
    "ROUND": lambda number: math.floor(number + Fraction(1, 2)),
}


def of_number(function, value):
    type, (number,) = promoted(value)
    return make(type, function(number))


def rounded(name, value):
    type, (number,) = promoted(value)
    if not math.isfinite(number):
        return value
    whole = ROUNDINGS[name](Fraction(number))
    return make(type, math.copysign(whole, number) if type in FLOATING else whole)


def square_root(value):
    promoted(value)
    double = cast("double", value)
    root = math.nan if double.value < 0 else math.sqrt(double.value)
    return Value("double", root, double.is_rough)


def substring(text, start, length=math.inf):
    return "".join(c for position, c in enumerate(text, 1) if start <= position < start + length)


def before(text, part):
    return text[: max(text.find(part), 0)]


def after(text, part):
    return text[text.index(part) + len(part) :] if part in text else ""


def encode_for_uri(text):
    return quote(text, safe="")


def digest(name, text):
    return hashlib.new(name, text.encode()).hexdigest()


def _compiled(pattern, flags):
    """Python reads the generator's patterns as XPath does, except for a final `$`."""
    if "m" not in flags and pattern.endswith("$"):
        pattern = pattern[:-1] + r"\Z"
    return re.compile(pattern, sum({"i": re.I, "s": re.S, "m": re.M}[flag] for flag in flags))


def matches(text, pattern, flags=""):
    return _compiled(pattern, flags).search(text) is not None


def replace(text, pattern, replacement, flags=""):
    def substitute(match):
        def piece(escape):
            if escape[1]:
                return escape[1]
            return (match[int(escape[2])] or "") if int(escape[2]) <= match.re.groups else ""

        return re.sub(r"\\([\\$])|\$(\d)", piece, replacement)

    return _compiled(pattern, flags).sub(substitute, text)


# An aggregate takes a group's values, with None for an error or an unbound variable.


def count(values):
    return Value("integer", sum(value is not None for value in values))


def _whole(values):
    if None in values:
        raise SparqlError
    return values


def total(values):
    if not _whole(values):
        return Value("integer", 0)
    type, numbers = promoted(*values)
    if type not in FLOATING or not all(map(math.isfinite, numbers)):
        return make(type, sum(numbers))
    result = math.fsum(numbers)
    mixes_precisions = {value.type for value in values} >= set(FLOATING)
    if mixes_precisions or abs(result) < math.fsum(map(abs, numbers)) / 10:
        raise UndefinedError  # the order of the additions matters
    return make(type, result)


def average(values):
    result = total(values)
    if not values:
        return result
    if result.type in FLOATING:
        return make(result.type, result.value / len(values))
    return make("decimal", Decimal(result.value) / len(values))


def extreme(choose, values):
    if not _whole(values):
        raise SparqlError
    keys = comparable(*values)
    pairs = zip(values, keys, strict=True)
    best = {(value.type, str(value.value)): value for value, key in pairs if key == choose(keys)}
    if len(best) != 1 or any(key != key for key in keys):
        raise UndefinedError  # a tie between different terms, or NaN
    return next(iter(best.values()))


def standard_deviation(values):
    if len(_whole(values)) < 2:
        raise SparqlError
    type, numbers = promoted(*values)
    if not all(map(math.isfinite, numbers)) or any(value.type == "float" for value in values):
        raise UndefinedError
    result = statistics.stdev(map(Fraction, numbers))
    if result < max(map(abs, numbers)) / 1000 and (result or type != "integer"):
        raise UndefinedError  # rounding errors would dominate
    return make("double", result)


def median(values):
    if not _whole(values):
        raise UndefinedError
    return make("decimal", statistics.median(map(Decimal, promoted(*values)[1])))
