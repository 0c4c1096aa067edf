"""Operations on dates, dateTimes and durations. A moment with no zone is in UTC."""

from cdc_ld.columnar.expressions import numbers
from cdc_ld.columnar.sql import Unsupported, fall_back, let, when
from cdc_ld.columnar.values import (
    DATE,
    DATE_TIME,
    DAY_TIME,
    DAYS,
    DECIMAL,
    DOUBLE,
    DURATIONS,
    FLOAT,
    INTEGER,
    MICROSECONDS,
    MOMENTS,
    MONTHS,
    NUMBERS,
    STRING,
    YEAR_MONTH,
    ZONED_DATE,
    Option,
    fixed,
    partial,
    total,
)
from cdc_ld.model.vocabulary import expand

SECOND = 10**6
DAY = 86_400 * SECOND
PERIODS = {expand("xsd:gYear"): "[0-9]{4}", expand("xsd:gYearMonth"): "[0-9]{4}-(0[1-9]|1[0-2])"}
"""The text of a year and of a month, with no zone. They are opaque, and sort as their text does."""
DATE_PARTS = ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES", "SECONDS", "TZ", "TIMEZONE")


def _has_offset(text: str) -> str:
    return f"({text} LIKE '%+__:__' OR {text} LIKE '%-__:__')"


def local_time(moment: Option) -> str:
    """Return SQL for the timestamp that a clock in the moment's zone shows."""
    if moment.type == DATE:
        return f"{moment.sql}::TIMESTAMP"
    bare = let(lambda x: f"if({_has_offset(x)}, left({x}, -6), rtrim({x}, 'Z'))", moment.sql)
    return f"TRY_CAST({bare} AS TIMESTAMP)"


def zone_of(moment: Option) -> str:
    """Return SQL for a moment's zone: "Z", an offset, or ""."""
    if moment.type == DATE:
        return fixed(STRING, "''", moment).sql
    return let(
        lambda x: f"if({_has_offset(x)}, right({x}, 6), repeat('Z', ({x} LIKE '%Z')::INTEGER))",
        moment.sql,
    )


def _offset(text: str) -> str:
    """Return SQL for the offset, in microseconds, at the end of a moment's text."""
    minutes = f"({text}[-5:-4]::BIGINT * 60 + right({text}, 2)::BIGINT)"
    signed = f"{minutes} * if({text}[-6] = '-', {-60 * SECOND}, {60 * SECOND})"
    return f"if({_has_offset(text)}, {signed}, 0)"


def instant(moment: Option) -> str:
    """Return SQL for a moment in UTC, as microseconds from 1970."""
    if moment.type == DATE:
        return f"epoch_us({moment.sql})"
    return let(
        lambda x: f"epoch_us({local_time(Option(moment.type, (x,)))}) - {_offset(x)}", moment.sql
    )


def date_time(local: str, zone: str) -> Option:
    """Return the dateTime for a timestamp and a zone."""
    return total(DATE_TIME, f"replace(({local})::VARCHAR, ' ', 'T') || {zone}")


def date_of(local: str, zone: str) -> list[Option]:
    """Return the options of the date for a timestamp and a zone."""
    zoned = f"({local})::DATE::VARCHAR || nullif({zone}, '')"
    return [total(DATE, when(f"{zone} = ''", f"({local})::DATE")), total(ZONED_DATE, zoned)]


def part_of(name: str, moment: Option) -> Option | None:
    """Return the result of one of the functions in DATE_PARTS."""
    if moment.type not in MOMENTS:
        return None
    if name == "TZ":
        return total(STRING, zone_of(moment))
    if name == "TIMEZONE":
        return partial(DAY_TIME, let(lambda z: when(f"{z} <> ''", _offset(z)), zone_of(moment)))
    local = moment.sql if moment.type == DATE else local_time(moment)
    if name in ("YEAR", "MONTH", "DAY"):
        return total(INTEGER, f"{name}({local})")
    if moment.type != DATE_TIME:
        return None
    if name == "SECONDS":
        return total(DECIMAL, f"microsecond({local})::HUGEINT", scale=6)
    return total(INTEGER, f"{name[:-1]}({local})")


def whole_days(duration: Option) -> Option | None:
    """Return the whole days of a duration."""
    if duration.type in MONTHS:
        return fixed(INTEGER, "0::BIGINT", duration)
    return total(INTEGER, f"{duration.sql} // {DAY}") if duration.type in MICROSECONDS else None


def calculate(symbol: str, left: Option, right: Option) -> Option | None:
    """Return the result of `+`, `-`, `*` or `/`, where an operand is no number."""
    if symbol in "+*" and left.type not in MOMENTS and right.type in (*MOMENTS, *DURATIONS):
        left, right = right, left
    if left.type in MOMENTS and symbol == "-" and left.datatype == right.datatype:
        return total(DAY_TIME, f"{instant(left)} - {instant(right)}")
    if left.type in MOMENTS and symbol in "+-" and right.type in DURATIONS:
        return _shifted(left, symbol, right)
    if left.type in DURATIONS and symbol in "+-" and right.type in DURATIONS:
        if left.type != right.type and {left.type, right.type} != set(MICROSECONDS):
            raise Unsupported("it adds months to a duration of another type")
        type = left.type if left.type == right.type else DAYS
        return total(type, f"{left.sql} {symbol} {right.sql}")
    if left.type in (DAY_TIME, YEAR_MONTH) and symbol in "*/":
        return _scaled(left, symbol, right)
    return None


def _shifted(moment: Option, symbol: str, duration: Option) -> Option:
    unit = "to_months({}::INTEGER)" if duration.type in MONTHS else "to_microseconds({})"

    def shifted(x: str) -> str:
        start = Option(moment.type, (x,))
        local = let(_in_range, f"({local_time(start)} {symbol} {unit.format(duration.sql)})")
        if moment.type == DATE_TIME:
            return date_time(local, zone_of(start)).sql
        return f"{local}::DATE" if moment.type == DATE else date_of(local, zone_of(start))[1].sql

    return total(
        moment.type, shifted(moment.sql) if moment.type == DATE else let(shifted, moment.sql)
    )


def _in_range(local: str) -> str:
    failure = fall_back("a date is outside the years 1 to 9999")
    return f"if(year({local}) NOT BETWEEN 1 AND 9999, {failure}, {local})"


def _scaled(duration: Option, symbol: str, other: Option) -> Option | None:
    length = Option(INTEGER, duration.parts)
    if symbol == "/" and other.type == duration.type:
        return numbers.calculate("/", length, Option(INTEGER, other.parts))
    if other.type not in NUMBERS:
        return None
    exact = numbers.calculate(symbol, length, numbers.as_decimal(other))
    if symbol == "/" and other.type in (FLOAT, DOUBLE):
        exact = partial(
            DECIMAL, f"if(isinf({other.sql}), 0 * {length.sql}, {exact.sql})", exact.scale
        )
    if duration.type == YEAR_MONTH:
        exact = numbers.rounded("ROUND", exact) or exact
    make = total if symbol == "*" and other.type in (INTEGER, DECIMAL) else partial
    return make(duration.type, f"({exact.sql} // {numbers.power(exact.scale)})::BIGINT")


def duration_text(duration: Option) -> str:
    """Return SQL for a duration's canonical text."""

    def piece(amount: str, letter: str) -> str:
        return f"if({amount} = 0, '', ({amount})::VARCHAR || '{letter}')"

    def text(x: str) -> str:
        size, zero = f"abs({x})", "P0M" if duration.type == YEAR_MONTH else "PT0S"
        pieces = [piece(f"{size} // 12", "Y"), piece(f"{size} % 12", "M")]
        if duration.type in MICROSECONDS:
            seconds = numbers.text_of(Option(DECIMAL, (f"({size} % {60 * SECOND})",), scale=6))
            pieces = [
                piece(f"{size} // {DAY}", "D"),
                f"if({size} % {DAY} = 0, '', 'T')",
                piece(f"{size} // {3600 * SECOND} % 24", "H"),
                piece(f"{size} // {60 * SECOND} % 60", "M"),
                f"if({size} % {60 * SECOND} = 0, '', {seconds} || 'S')",
            ]
        return f"if({x} = 0, '{zero}', if({x} < 0, '-P', 'P') || {' || '.join(pieces)})"

    return let(text, duration.sql)
