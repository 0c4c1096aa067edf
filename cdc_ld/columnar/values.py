"""Represents SPARQL values in SQL. NULL is an unbound variable or an error.

The compiler knows which types a value can have. A `Value` has one *option* for each of them, and in
any row at most one option is not NULL. Most values have a single option, and so cost nothing extra.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from cdc_ld.columnar.sql import Unsupported, all_of, any_of, first_of, when
from cdc_ld.model.vocabulary import XSD, compact, expand
from cdc_ld.store.tables import HOSPITAL, IRI, WIDE_KINDS

INTEGER, DECIMAL, FLOAT, DOUBLE = NUMBERS = (XSD.integer, XSD.decimal, XSD.float, XSD.double)
STRING, BOOLEAN = XSD.string, XSD.boolean
DATE, ZONED_DATE, DATE_TIME = MOMENTS = (XSD.date, "date with a zone", XSD.dateTime)
DAY_TIME, DAYS = MICROSECONDS = (XSD.dayTimeDuration, "duration with no months")
YEAR_MONTH, WHOLE_MONTHS = MONTHS = (XSD.yearMonthDuration, "duration of months")
DURATIONS = (*MICROSECONDS, *MONTHS)
IRIS = (IRI, HOSPITAL, *WIDE_KINDS)

SQL_TYPES = {
    **dict.fromkeys((INTEGER, *DURATIONS), ("BIGINT",)),
    DECIMAL: ("HUGEINT",),
    FLOAT: ("FLOAT",),
    DOUBLE: ("DOUBLE",),
    BOOLEAN: ("BOOLEAN",),
    DATE: ("DATE",),
    # A moment that can have a zone is its canonical text, so equal text is the same term.
    **dict.fromkeys((STRING, ZONED_DATE, DATE_TIME, IRI, HOSPITAL), ("VARCHAR",)),
    **dict.fromkeys(WIDE_KINDS, ("VARCHAR", "DATE")),
}
"""The SQL type of each part of an option, by its type.

Any other type is *opaque*: `@` and a language, or a datatype's IRI. Such a literal is its text.
"""

_DATATYPES = {ZONED_DATE: XSD.date, DAYS: XSD.duration, WHOLE_MONTHS: XSD.duration}
_MAX_LENGTH = 200_000


def sql_types(type: str) -> tuple[str, ...]:
    """Return the SQL type of each part of an option."""
    return SQL_TYPES.get(type, ("VARCHAR",))


@dataclass(frozen=True, slots=True)
class Option:
    """The SQL for a value, in the rows where it has one particular type."""

    type: str
    parts: tuple[str, ...]
    """A report has two parts, its hospital and its day, which are NULL together."""
    scale: int = 0
    """A decimal is an integer, multiplied by ten to this power."""
    is_total: bool = False
    """Whether the operation that gave this has a result whenever its operands are bound."""

    @property
    def sql(self) -> str:
        """Return the first part, which is the only one unless this is a report."""
        return self.parts[0]

    @property
    def datatype(self) -> str:
        """Return the IRI of a literal's datatype."""
        return expand("rdf:langString") if self.language else _DATATYPES.get(self.type, self.type)

    @property
    def language(self) -> str:
        """Return a literal's language, or ""."""
        return self.type[1:] if self.type.startswith("@") else ""

    def at_scale(self, scale: int) -> "Option":
        """Return a decimal with at least as many places. Any other type is unchanged."""
        if self.type != DECIMAL or scale == self.scale:
            return self
        zeros = "0" * (scale - self.scale)
        constant = re.fullmatch(r"\('(-?\d+)'::HUGEINT\)", self.sql)
        sql = (
            f"('{constant[1]}{zeros}'::HUGEINT)"
            if constant
            else f"({self.sql} * 1{zeros}::HUGEINT)"
        )
        return replace(self, parts=(sql,), scale=scale)

    def only_when(self, condition: str) -> "Option":
        """Return this option, but NULL where the condition is not true."""
        return Option(self.type, tuple(f"({when(condition, p)})" for p in self.parts), self.scale)


def total(type: str, sql: str, scale: int = 0) -> Option:
    """Return the result of an operation that never fails."""
    return replace(partial(type, sql, scale), is_total=True)


def partial(type: str, sql: str, scale: int = 0) -> Option:
    """Return the result of an operation that can fail, and is then NULL."""
    if len(sql) > _MAX_LENGTH:
        raise Unsupported("an expression is too long")
    return Option(type, (f"({sql})",), scale)


@dataclass(frozen=True, slots=True)
class Value:
    """A variable's or an expression's value in every row."""

    options: tuple[Option, ...] = ()
    is_certain: bool = False
    """Whether it is known to be bound in every row."""
    terms: frozenset[Any] | None = None
    """All the terms that it can be, if those are known, as they are for VALUES."""

    @property
    def types(self) -> set[str]:
        """Return the types that it can have."""
        return {option.type for option in self.options}

    @property
    def parts(self) -> list[str]:
        """Return the SQL of every part of every option."""
        return [part for option in self.options for part in option.parts]

    @property
    def is_bound(self) -> str:
        """Return SQL that tests whether it is bound."""
        return any_of(f"{option.sql} IS NOT NULL" for option in self.options)

    def computable(self) -> "Value":
        """Return this value, or raise Unsupported if it can be an opaque literal."""
        for option in self.options:
            if option.type not in SQL_TYPES:
                raise Unsupported(f"it computes with a literal of type {compact(option.datatype)}")
        return self

    def of_type(self, type: str) -> Option | None:
        """Return the option for one type, if it has one."""
        return next((option for option in self.options if option.type == type), None)

    def only_when(self, condition: str) -> "Value":
        """Return this value, but unbound where the condition is not true."""
        return Value(tuple(option.only_when(condition) for option in self.options))

    def with_parts(self, parts: Iterable[str]) -> "Value":
        """Return this value with other SQL for each of its parts, such as a column's name."""
        given = iter(parts)
        options = [replace(o, parts=tuple([next(given) for _ in o.parts])) for o in self.options]
        return replace(self, options=tuple(options))


UNBOUND = Value()


def certain(option: Option) -> Value:
    """Return the value that always has this option."""
    return Value((option,), is_certain=True)


def merged(options: Iterable[Option], is_certain: bool = False) -> Value:
    """Return the value that has these options, of which at most one is bound in a row."""
    by_type: dict[str, list[Option]] = defaultdict(list)
    for option in options:
        by_type[option.type].append(option)
    joined = []
    for type, alike in by_type.items():
        scale = max(option.scale for option in alike)
        columns = zip(*(option.at_scale(scale).parts for option in alike), strict=True)
        joined.append(Option(type, tuple(first_of(list(column)) for column in columns), scale))
    value = Value(tuple(joined), is_certain)
    if sum(map(len, value.parts)) > _MAX_LENGTH:
        raise Unsupported("an expression is too long")
    return value


Operation = Callable[..., Option | Sequence[Option] | None]
"""A function on options. It returns None for a type error, and a list if the type can vary."""


def apply(operation: Operation, *operands: Value) -> Value:
    """Return the result of an operation, which is worked out for each combination of types."""
    results: list[Option] = []
    is_certain = all(operand.is_certain for operand in operands)
    for options in product(*(operand.options for operand in operands)):
        result = operation(*options)
        found = [result] if isinstance(result, Option) else list(result or ())
        is_certain &= bool(found) and all(option.is_total for option in found)
        results += found
    return merged(results, is_certain)


def fixed(type: str, sql: str, *operands: Option) -> Option:
    """Return a result that depends only on its operands' types, wherever they are bound."""
    return total(type, when(all_of(f"{each.sql} IS NOT NULL" for each in operands), sql))


def coalesced(values: Sequence[Value]) -> Value:
    """Return the first of the values that is bound."""
    options: list[Option] = []
    for value in values:
        # An earlier option of the same type wins in SQL's coalesce. One of another type must too.
        earlier = list(options)
        for option in value.options:
            others = [f"{each.sql} IS NULL" for each in earlier if each.type != option.type]
            options.append(option.only_when(all_of(others)) if others else option)
        options = list(merged(options).options)
    return merged(options, any(value.is_certain for value in values))
