"""Arithmetic on integers, decimals, floats and doubles.

A decimal is an exact 128-bit integer with a scale. If that overflows, DuckDB fails, and the query
goes to Oxigraph.
"""

from cdc_ld.columnar.sql import fall_back, let
from cdc_ld.columnar.values import (
    DECIMAL,
    DOUBLE,
    FLOAT,
    INTEGER,
    NUMBERS,
    SQL_TYPES,
    Option,
    partial,
    total,
)
from cdc_ld.xpath.values import PLACES

_SMALL_SCALE = 6
"""An operand with up to this many places leaves room to multiply before dividing."""
_BILLION = 10**9
_SQL_FUNCTIONS = {"log": "ln"}


def power(exponent: int) -> str:
    """Return SQL for a power of ten."""
    return f"{10**exponent}::HUGEINT"


def widened(number: Option, type: str) -> Option:
    """Return a number as the same or a later type in NUMBERS."""
    if number.type == type:
        return number
    if type == DECIMAL:
        return total(DECIMAL, f"{number.sql}::HUGEINT")
    double = f"{number.sql}::DOUBLE"
    if number.scale:  # dividing rounds twice unless both operands are exact, but text is slow
        divided = f"{{0}}::BIGINT::DOUBLE / 1e{number.scale}"
        exact = (
            f"if(abs({{0}}) < {2**53}, {divided}, ({{0}}::VARCHAR || 'e-{number.scale}')::DOUBLE)"
        )
        double = let(exact.format, number.sql)
    return total(type, f"{double}::{SQL_TYPES[type][0]}")


def aligned(*numbers: Option) -> list[Option]:
    """Return numbers with the same type and scale."""
    widest = max((number.type for number in numbers), key=NUMBERS.index)
    scale = max(number.scale for number in numbers)
    return [widened(number, widest).at_scale(scale) for number in numbers]


def calculate(symbol: str, left: Option, right: Option) -> Option:
    """Return the result of `+`, `-`, `*` or `/` on two numbers."""
    a, b = aligned(left, right)
    if symbol in "+-" or a.type in (FLOAT, DOUBLE):
        return total(a.type, f"{a.sql} {symbol} {b.sql}", a.scale)
    if symbol == "/":
        return partial(DECIMAL, _quotient(left, right), PLACES)
    scale, product = left.scale + right.scale, f"{left.sql}::HUGEINT * {right.sql}"
    if scale <= PLACES:
        return total(a.type, product, scale)
    if min(left.scale, right.scale) <= _SMALL_SCALE:
        return total(DECIMAL, f"{product} // {power(scale - PLACES)}", PLACES)
    one = power(PLACES)

    def in_pieces(x: str, y: str) -> str:  # the whole product would need 36 places
        fraction = f"{x} % {one}"
        larger = f"{x} // {one} * {y} + {fraction} * ({y} // {one})"
        return f"{larger} + {fraction} * ({y} % {one}) // {one}"

    return total(DECIMAL, let(in_pieces, a.at_scale(PLACES).sql, b.at_scale(PLACES).sql), PLACES)


def _quotient(left: Option, right: Option) -> str:
    """Return SQL for a quotient at 18 places, which is NULL if the divisor is zero."""
    a, b = aligned(left, right)
    divisor = f"nullif({b.sql}, 0)"
    if a.scale <= _SMALL_SCALE:
        return let(_small_quotient, a.sql, divisor)
    if right.scale <= _SMALL_SCALE:
        shift = power(PLACES + right.scale - left.scale)
        return f"{left.sql} * {shift} // nullif({right.sql}, 0)"
    return let(_long_quotient, a.sql, divisor)


def _small_quotient(a: str, b: str) -> str:
    """Divide in 64 bits if the operands allow. That is ten times as fast as in 128."""
    shifted, divisor = f"{a}::BIGINT * {_BILLION}", f"{b}::BIGINT"
    high, low = f"{shifted} // {divisor}", f"{shifted} % {divisor} * {_BILLION} // {divisor}"
    return (
        f"CASE WHEN abs({a}) < {9 * _BILLION} AND abs({b}) < {9 * _BILLION} "
        f"THEN ({high})::HUGEINT * {_BILLION} + {low} ELSE {a} * {power(PLACES)} // {b} END"
    )


def _long_quotient(a: str, b: str) -> str:
    """Divide six places at a time, so that no step overflows."""
    quotient, remainder = f"{a} // {b}", f"{a} % {b}"
    for _ in range(PLACES // 6):
        quotient = f"({quotient}) * 1000000 + {remainder} * 1000000 // {b}"
        remainder = f"{remainder} * 1000000 % {b}"
    return quotient


def rounded(name: str, number: Option) -> Option | None:
    """Return ABS, ROUND, FLOOR or CEIL of a number. ROUND takes a half toward positive infinity."""
    if number.type not in NUMBERS:
        return None
    if name == "ABS":
        return total(number.type, f"abs({number.sql})", number.scale)
    if number.type in (FLOAT, DOUBLE):
        if name != "ROUND":
            return total(number.type, f"{name}({number.sql})")
        return total(
            number.type,
            let(lambda x: f"if({x} - floor({x}) < 0.5, floor({x}), ceil({x}))", number.sql),
        )
    if not number.scale:
        return total(number.type, number.sql)
    one = 10**number.scale
    lift = {"FLOOR": 0, "ROUND": one // 2, "CEIL": one - 1}[name]
    lifted = f"({number.sql} + {lift})"
    return total(DECIMAL, let(lambda x: f"if({x} < 0, {x} - {one - 1}, {x}) // {one}", lifted))


def on_doubles(name: str, *numbers: Option) -> Option | None:
    """Return one of XPath's `math:` functions. DuckDB fails on most arguments out of range."""
    if any(number.type not in NUMBERS for number in numbers):
        return None
    doubles = [widened(number, DOUBLE).sql for number in numbers]
    if name == "sqrt":
        return total(DOUBLE, let(lambda x: f"if({x} < 0, 'nan'::DOUBLE, sqrt({x}))", *doubles))
    return total(DOUBLE, f"{_SQL_FUNCTIONS.get(name, name)}({', '.join(doubles)})")


def from_text(text: str, scale: int = PLACES) -> str:
    """Return SQL for a decimal of up to `scale` places, from text or one of SQL's decimals."""
    digits = f"replace(TRY_CAST({text} AS DECIMAL(38, 18))::VARCHAR, '.', '')"
    return f"{digits if scale == PLACES else f'left({digits}, {scale - PLACES})'}::HUGEINT"


def as_decimal(number: Option) -> Option:
    """Return any number as a decimal. A double becomes the shortest decimal that stands for it."""
    if number.type in (INTEGER, DECIMAL):
        return widened(number, DECIMAL)
    too_large = fall_back("a number is too large")

    def converted(x: str) -> str:
        cut = rf"regexp_extract({text_of(Option(number.type, (x,)))}, '^-?\d+(\.\d{{1,18}})?')"
        return (
            f"CASE WHEN isfinite({x}) THEN if(abs({x}) > 1e19, {too_large}, {from_text(cut)}) END"
        )

    return partial(DECIMAL, let(converted, number.sql), PLACES)


def text_of(number: Option) -> str:
    """Return SQL for a number's text, which has no exponent and no zeros at the end."""
    if number.type in (FLOAT, DOUBLE):
        return let(_without_exponent, f"{number.sql}::VARCHAR")
    if not number.scale:
        return f"{number.sql}::VARCHAR"
    exact = f"{number.sql}::DECIMAL(38, 0) * 0.{'1':0>{number.scale}}"
    return f"rtrim(rtrim(({exact})::VARCHAR, '0'), '.')"


def _without_exponent(text: str) -> str:
    """Return SQL that rewrites DuckDB's text of a double, such as `-1.5e-07`, `2.0` or `inf`."""
    digits = f"replace(ltrim(split_part({text}, 'e', 1), '-'), '.', '')"
    exponent, sign = f"split_part({text}, 'e', 2)::INTEGER", f"if({text} LIKE '-%', '-', '')"
    return f"""CASE
        WHEN {text} LIKE '%e-%' THEN {sign} || '0.' || repeat('0', -{exponent} - 1) || {digits}
        WHEN {text} LIKE '%e+%' THEN {sign} || rpad({digits}, {exponent} + 1, '0')
        WHEN {text} LIKE '%nan' THEN 'NaN'
        WHEN {text} LIKE '%.0' THEN left({text}, -2)
        ELSE upper({text}) END"""
