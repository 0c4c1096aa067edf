"""Equality, order and truth of values."""

from collections.abc import Callable

from cdc_ld.columnar import values as v
from cdc_ld.columnar.expressions import numbers, times
from cdc_ld.columnar.sql import Unsupported, all_of, any_of, first_of, let
from cdc_ld.columnar.values import BOOLEAN, Option, Value, apply, fixed, total
from cdc_ld.store.tables import HOSPITAL, WIDE_KINDS

_FAMILIES = (
    *(v.IRIS, v.NUMBERS, (v.DATE, v.ZONED_DATE), (v.DATE_TIME,)),
    *(v.MICROSECONDS, v.MONTHS, (v.STRING,), (BOOLEAN,)),
)
"""The types that can be ordered among themselves, in the order of ORDER BY."""


def truth(value: Value) -> str:
    """Return SQL for a value's effective boolean value."""
    return first_of(apply(_truth, value.computable()).parts or ["NULL::BOOLEAN"])


def _truth(option: Option) -> Option | None:
    if option.type in (v.FLOAT, v.DOUBLE):
        return total(BOOLEAN, f"{option.sql} NOT IN (0, 'nan'::DOUBLE)")
    if option.type in (*v.NUMBERS, v.STRING):
        return total(BOOLEAN, f"{option.sql} <> {repr('') if option.type == v.STRING else 0}")
    return option if option.type == BOOLEAN else None


def same_term(left: Option, right: Option) -> Option:
    """Return whether two options are the same RDF term."""
    if left.type != right.type:
        return fixed(BOOLEAN, "false", left, right)
    return total(BOOLEAN, all_of(f"{a} = {b}" for a, b in paired_parts(left, right)))


def paired_parts(left: Option, right: Option) -> list[tuple[str, str]]:
    """Return the parts of two options of one type, side by side."""
    scale = max(left.scale, right.scale)
    return list(zip(left.at_scale(scale).parts, right.at_scale(scale).parts, strict=True))


def compare(symbol: str, left: Option, right: Option) -> Option | None:
    """Return the result of `=`, `<`, `<=`, `>` or `>=`."""
    is_alike = any(left.type in family and right.type in family for family in _FAMILIES)
    if not is_alike and left.type in v.DURATIONS and right.type in v.DURATIONS:
        raise Unsupported("it compares months with days")
    if not is_alike or left.type in v.IRIS:
        return same_term(left, right) if symbol == "=" else None
    a, b = _comparable([left, right])
    if {left.type, right.type} & {v.FLOAT, v.DOUBLE}:  # SQL has NaN equal to itself, and greatest

        def test(x: str, y: str) -> str:
            return f"if(isnan({x})::INTEGER + isnan({y})::INTEGER > 0, false, {x} {symbol} {y})"

        return total(BOOLEAN, let(test, a, b))
    return total(BOOLEAN, f"{a} {symbol} {b}")


def _comparable(options: list[Option]) -> list[str]:
    """Return SQL that has the order of these literals, which are of one family."""
    if options[0].type in v.NUMBERS:
        return [number.sql for number in numbers.aligned(*options)]
    if any(option.type in (v.ZONED_DATE, v.DATE_TIME) for option in options):
        return [times.instant(option) for option in options]
    return [option.sql for option in options]


def sort_keys(value: Value, text: Callable[[Option], str]) -> list[str]:
    """Return SQL keys that have the order of ORDER BY, if NULL comes first. `text` gives STR."""
    groups = [[o for o in value.options if o.type in family] for family in _FAMILIES]
    groups += [[option] for option in value.options if option.type not in v.SQL_TYPES]
    keys = []
    for options in filter(None, reversed(groups)):  # a later family's key is NULL for the earlier
        first = options[0]
        if first.type not in v.IRIS:
            keys.append(first_of(_comparable(options)))
        elif len(options) > 1:
            keys.append(first_of([text(option) for option in options]))
        else:  # an id sorts as the IRI does, if it is followed by what follows it there
            keys += (
                [f"{first.sql} || '/'", first.parts[1]] if first.type in WIDE_KINDS else [first.sql]
            )
    return keys


def is_among(value: Value, listed: list[Value]) -> str:
    """Return SQL for IN."""
    options = [option for each in (value, *listed) for option in each.computable().options]
    is_simple = len(options) == len(listed) + 1 > 1 and all(len(e.options) == 1 for e in listed)
    if is_simple and {o.type for o in options} in ({v.INTEGER}, {v.STRING}, {v.DATE}, {HOSPITAL}):
        return f"{options[0].sql} IN ({', '.join(option.sql for option in options[1:])})"
    return any_of(truth(apply(lambda a, b: compare("=", a, b), value, each)) for each in listed)
