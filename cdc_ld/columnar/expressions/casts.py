"""Casts to the datatypes of XML Schema, other than xsd:string."""

from collections.abc import Callable

from cdc_ld.columnar import values as v
from cdc_ld.columnar.expressions import numbers, times
from cdc_ld.columnar.sql import Unsupported, fall_back, let, quote, when
from cdc_ld.columnar.values import Option, partial, total
from cdc_ld.model.vocabulary import XSD, compact
from cdc_ld.xpath import values as xpath
from cdc_ld.xpath.functions import NUMBER_TYPES, SPACES
from cdc_ld.xpath.times import DURATIONS, MOMENTS

DATATYPES = (
    *NUMBER_TYPES,
    XSD.boolean,
    XSD.date,
    XSD.dateTime,
    XSD.dayTimeDuration,
    *times.PERIODS,
)

_TOO_PRECISE = fall_back("a cast has more digits than SQL can hold")


def cast(datatype: str, option: Option) -> Option | list[Option] | None:
    """Return an option cast to one of DATATYPES."""
    if option.type == v.STRING:
        option = total(v.STRING, f"trim({option.sql}, {quote(SPACES)})")
    if datatype in NUMBER_TYPES:
        return to_number(datatype, option)
    if datatype in times.PERIODS:
        return _to_period(datatype, option)
    if datatype == XSD.boolean:
        return _to_boolean(option)
    return _to_duration(option) if datatype == XSD.dayTimeDuration else _to_moment(datatype, option)


def _parsed(text: Option, pattern: str, convert: Callable[[str], str]) -> str:
    """Return SQL that converts text if it fits a pattern."""
    return let(lambda x: when(f"regexp_full_match({x}, {quote(pattern)})", convert(x)), text.sql)


def to_number(datatype: str, option: Option) -> Option | None:
    """Return a string, a boolean or a number as a number of this datatype."""
    if option.type == v.BOOLEAN:
        option = total(v.INTEGER, f"{option.sql}::BIGINT")
    if option.type not in (*v.NUMBERS, v.STRING):
        return None
    if datatype in (v.FLOAT, v.DOUBLE):
        if option.type != v.STRING:
            return numbers.widened(option, datatype)
        sql_type = v.SQL_TYPES[datatype][0]
        return partial(datatype, _parsed(option, xpath.DOUBLE, f"{{}}::DOUBLE::{sql_type}".format))
    if datatype == v.DECIMAL:
        if option.type != v.STRING:
            return (
                total(datatype, option.sql, option.scale)
                if option.type == datatype
                else numbers.as_decimal(option)
            )
        return partial(datatype, _parsed(option, xpath.DECIMAL, _decimal), xpath.PLACES)
    integer, (least, most) = _to_integer(option), xpath.INTEGER_RANGES[datatype]
    if datatype == v.INTEGER:
        return integer
    limits = f"{max(least, -(10**37))} AND {min(most, 10**37)}"
    return partial(v.INTEGER, let(lambda x: when(f"{x} BETWEEN {limits}", x), integer.sql))


def _decimal(text: str) -> str:
    return rf"if(regexp_matches({text}, '\d{{19}}'), {_TOO_PRECISE}, {numbers.from_text(text)})"


def _to_integer(option: Option) -> Option:
    if option.type == v.STRING:
        return partial(v.INTEGER, _parsed(option, xpath.INTEGER, "{}::BIGINT".format))
    if option.type in (v.FLOAT, v.DOUBLE):
        return partial(
            v.INTEGER, let(lambda x: when(f"isfinite({x})", f"trunc({x})::BIGINT"), option.sql)
        )
    whole = f"{option.sql} // {numbers.power(option.scale)}" if option.scale else option.sql
    return total(v.INTEGER, f"({whole})::BIGINT")


def _to_boolean(option: Option) -> Option | None:
    if option.type == v.STRING:
        cases = " ".join(f"WHEN '{text}' THEN {truth}" for text, truth in xpath.BOOLEANS.items())
        return partial(v.BOOLEAN, f"CASE {option.sql} {cases} END")
    if option.type in (*v.NUMBERS, v.BOOLEAN):
        return total(v.BOOLEAN, f"{option.sql}::DOUBLE NOT IN (0, 'nan'::DOUBLE)")
    return None


def _to_moment(datatype: str, option: Option) -> Option | list[Option] | None:
    if option.datatype == datatype:
        return total(option.type, option.sql)
    is_text = option.type == v.STRING
    if is_text:

        def canonical(x: str) -> str:
            zoned = rf"regexp_replace({x}, '[+-]00:00$', 'Z')"
            return rf"if(regexp_matches({x}, '\.\d{{7}}|^0000'), {_TOO_PRECISE}, {zoned})"

        option = partial(v.DATE_TIME, _parsed(option, MOMENTS[datatype].pattern, canonical))
    if option.type not in v.MOMENTS:
        return None
    local, zone = times.local_time(option), times.zone_of(option)
    results = times.date_of(local, zone) if datatype == XSD.date else [times.date_time(local, zone)]
    return [partial(result.type, result.sql) for result in results] if is_text else results


def _to_period(datatype: str, option: Option) -> Option | None:
    pattern = quote(times.PERIODS[datatype])
    if option.type == v.DATE:
        return total(datatype, f"regexp_extract({option.sql}::VARCHAR, {pattern})")
    if option.type not in (v.STRING, *v.MOMENTS):
        return None
    unusual = fall_back("it makes a year or a month that has a zone, or is not valid")
    checked = let(
        lambda x: f"if(NOT regexp_full_match({x}, {pattern}), {unusual}, {x})", option.sql
    )
    return total(datatype, checked)


def _to_duration(option: Option) -> Option | None:
    if option.type in v.MICROSECONDS:
        return total(v.DAY_TIME, option.sql)
    if option.type in v.MONTHS:
        raise Unsupported(f"it casts months to {compact(XSD.dayTimeDuration)}")
    if option.type != v.STRING:
        return None
    units = {"D": times.DAY, "H": 3600 * times.SECOND, "M": 60 * times.SECOND, "S": times.SECOND}

    def length(x: str) -> str:
        amounts = " + ".join(
            f"('0' || regexp_extract({x}, '([0-9.]+){unit}', 1))::DECIMAL(24, 6) * {size}"
            for unit, size in units.items()
        )
        signed = f"({amounts})::BIGINT * if({x} LIKE '-%', -1, 1)"
        checked = rf"if(regexp_matches({x}, '\.\d{{7}}'), {_TOO_PRECISE}, {signed})"
        return when(f"right({x}, 1) NOT IN ('P', 'T')", checked)

    pattern = DURATIONS[XSD.dayTimeDuration].pattern.replace("(?=.)", "")  # RE2 cannot look ahead
    return partial(v.DAY_TIME, _parsed(option, pattern, length))
