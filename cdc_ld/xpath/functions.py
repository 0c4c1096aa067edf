"""XPath's casts to numbers, its functions on doubles, and the statistics of a group."""

import math
import re
import statistics
from fractions import Fraction
from functools import lru_cache, partial, reduce
from typing import Any

import pyoxigraph as ox

from cdc_ld.model.vocabulary import XSD
from cdc_ld.xpath.operators import calculate, compare, promoted
from cdc_ld.xpath.times import DAY, Duration
from cdc_ld.xpath.values import INTEGER_RANGES, Single, Value, is_number, parse, truncated

NUMBER_TYPES = (*INTEGER_RANGES, XSD.decimal, XSD.float, XSD.double)
SPACES = " \t\r\n"
"""The characters that a cast ignores at the ends of a string."""


def cast_to_number(datatype: str, value: Any) -> Value | None:
    """Return a string, a boolean or a number as a number of this datatype."""
    if isinstance(value, str):
        return parse(value.strip(SPACES), datatype)
    if not (is_number(value) or isinstance(value, bool)):
        return None
    if datatype in (XSD.double, XSD.float):
        return float(value) if datatype == XSD.double else Single(float(value))
    if datatype == XSD.decimal:  # 0.1e0 is 0.1, and not the binary fraction that is stored
        return truncated(Fraction(repr(value) if isinstance(value, float) else value))
    return parse(str(int(value)), datatype)


def on_doubles(name: str, *numbers: Any) -> float | None:
    """Return the value of one of XPath's `math:` functions."""
    if not all(map(is_number, numbers)):
        return None
    doubles = [float(number) for number in numbers]
    try:
        return math.pi if name == "pi" else float(getattr(math, name)(*doubles))
    except (ValueError, OverflowError) as error:  # where Python raises, IEEE 754 has a value
        if isinstance(error, ValueError) and doubles[0] != 0:
            return math.nan
        if name.startswith("log"):
            return -math.inf
        return math.copysign(math.inf, doubles[0] if doubles[-1] % 2 == 1 else 1)


def days_from_duration(duration: Any) -> int | None:
    """Return the whole days of a duration."""
    return int(duration.seconds / DAY) if isinstance(duration, Duration) else None


@lru_cache(maxsize=256)
def is_valid_regex(pattern: str, flags: str = "") -> bool:
    """Return whether a regular expression and its flags are valid, as Oxigraph judges that."""
    test = f"REGEX('', {ox.Literal(pattern)}, {ox.Literal(flags)})"
    return bool(ox.Store().query(f"ASK {{ FILTER(isLiteral({test})) }}"))


def replacement_parts(replacement: str, pattern: str, flags: str) -> list[str | int]:
    """Return the third argument of REPLACE as pieces of text and numbers of groups."""
    if "q" in flags:
        return [replacement]
    groups = re.findall(r"\\.|\[(?:\\.|[^]])*]|\((?:\?P?<|(?!\?))", pattern, re.DOTALL)
    count = sum(group.startswith("(") for group in groups)
    parts: list[str | int] = []
    for found in re.finditer(
        r"\\([\\$])|\$([0-9]{1,9})|\$\{([0-9]{1,9})}|.", replacement, re.DOTALL
    ):
        if digits := found[2] or found[3]:
            length = len(digits)
            while int(digits[:length]) > max(count, 9):  # so `$10` can be group 1 and a zero
                length -= 1
            number = int(digits[:length])
            parts += [number if number <= count else "", digits[length:]]
        else:
            parts.append(found[1] or found[0])
    return parts


def statistic(name: str, values: list[Any]) -> Value | None:
    """Return SUM, AVG, MIN, MAX, or a statistic under SQL's name, of a group's values."""
    if name in ("MIN", "MAX"):
        best = values[0] if values else None
        for value in values:
            if (is_better := compare("<" if name == "MIN" else ">", value, best)) is None:
                return None
            best = value if is_better else best
        return best
    if name in ("SUM", "AVG"):
        if not all(is_number(value) or isinstance(value, Duration) for value in values):
            return None
        total = reduce(partial(calculate, "+"), values) if values else 0
        if isinstance(total, float) and math.isfinite(total):  # round once, and not at each step
            total = type(total)(math.fsum(promoted(values)))
        return calculate("/", total, len(values)) if values and name == "AVG" else total
    if name == "median" and {getattr(v, "datatype", "") for v in values} == {XSD.dayTimeDuration}:
        return _middle(sorted(values, key=lambda duration: duration.seconds))
    if not all(map(is_number, values)) or len(values) < (2 if name.endswith("samp") else 1):
        return None
    if not all(math.isfinite(value) for value in values):
        return math.nan
    if name == "median":
        return _middle(sorted(promoted(values)))
    variance = statistics.variance if name.endswith("samp") else statistics.pvariance
    spread = variance([float(value) for value in values])
    return math.sqrt(spread) if name.startswith("stddev") else spread


def _middle(ordered: list[Any]) -> Value | None:
    middle = len(ordered) // 2
    return calculate("/", calculate("+", ordered[middle], ordered[~middle]), 2)
