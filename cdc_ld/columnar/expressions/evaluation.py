"""Compiles an expression, by finding the operation for each of its operators and functions."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from itertools import product
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.names import COMPARISONS, DAYS_FROM_DURATION, MATH_FUNCTIONS, ROUNDINGS
from cdc_ld.columnar import values as v
from cdc_ld.columnar.expressions import casts, numbers, regexes, strings, times
from cdc_ld.columnar.expressions.comparisons import compare, is_among, same_term, truth
from cdc_ld.columnar.expressions.terms import Terms, is_opaque
from cdc_ld.columnar.sql import Unsupported, all_of, any_of, fall_back, let, quote
from cdc_ld.columnar.values import BOOLEAN, Operation, Option, Value, apply, certain, fixed, total
from cdc_ld.model.vocabulary import XSD, compact
from cdc_ld.rdf.terms import term_of
from cdc_ld.store.tables import IRI

_MAX_PATTERNS = 200
_PLAIN_IRI = r"https?://[\w.-]+(:\d+)?(/[\w.~!$&()*+,;=:@/-]*)?(#[\w.~-]*)?|urn:[\w.:-]+"


def calculate(symbol: str, left: Option, right: Option) -> Option | None:
    """Return the result of `+`, `-`, `*` or `/`."""
    if left.type in v.NUMBERS and right.type in v.NUMBERS:
        return numbers.calculate(symbol, left, right)
    return times.calculate(symbol, left, right)


def _signed(symbol: str, option: Option) -> Option | None:
    is_signed = option.type in (*v.NUMBERS, *v.DURATIONS)
    return total(option.type, f"{symbol}({option.sql})", option.scale) if is_signed else None


def _is_of(types: tuple[str, ...], option: Option) -> Option:
    return fixed(BOOLEAN, str(option.type in types), option)


def _datatype(option: Option) -> Option | None:
    return None if option.type in v.IRIS else fixed(IRI, quote(option.datatype), option)


def _language(option: Option) -> Option | None:
    return None if option.type in v.IRIS else fixed(v.STRING, quote(option.language), option)


_OPERATIONS: dict[str, Operation] = {
    **{symbol: partial(compare, symbol) for symbol in ("=", "<", "<=", ">", ">=")},
    **{symbol: partial(_signed, symbol) for symbol in "+-"},
    **{name: partial(numbers.rounded, name) for name in ROUNDINGS},
    **{name: partial(times.part_of, name) for name in times.DATE_PARTS},
    **strings.OPERATIONS,
}
_ON_ANY_TERM: dict[str, Operation] = {
    "SAMETERM": same_term,
    "DATATYPE": _datatype,
    "LANG": _language,
    "ISIRI": partial(_is_of, v.IRIS),
    "ISBLANK": partial(_is_of, ()),
    "ISNUMERIC": partial(_is_of, v.NUMBERS),
    "ISLITERAL": lambda option: fixed(BOOLEAN, str(option.type not in v.IRIS), option),
}
"""The functions that also take opaque literals."""
_EXTENSIONS: dict[tuple[str, int], Operation] = {
    **{(datatype, 1): partial(casts.cast, datatype) for datatype in casts.DATATYPES},
    **{(iri, n): partial(numbers.on_doubles, name) for iri, (name, n) in MATH_FUNCTIONS.items()},
    (DAYS_FROM_DURATION, 1): times.whole_days,
}
"""The functions that are named by an IRI, by that IRI and their number of arguments."""


@dataclass(frozen=True, slots=True)
class Evaluator:
    """Compiles the expressions of one place in a query."""

    terms: Terms
    scope: Mapping[Any, Value]
    """The value of each variable and aggregate."""
    exists: Callable[[n.Group], str]
    now: datetime

    def truth(self, expression: n.Expression) -> str:
        """Return SQL for an expression's effective boolean value."""
        return truth(self.value(expression))

    def value(self, expression: n.Expression) -> Value:
        """Return an expression's value."""
        match expression:
            case ox.Variable() | n.Aggregate():
                return self.scope.get(expression, v.UNBOUND)
            case n.Arithmetic(first, steps):
                result = self.value(first).computable()
                for symbol, operand in steps:
                    result = apply(
                        partial(calculate, symbol), result, self.value(operand).computable()
                    )
                return result
            case n.Exists(group):
                return certain(total(BOOLEAN, self.exists(group)))
            case n.Call(name, arguments):
                return self._special_form(name, arguments) or self._function(name, arguments)
        return self.terms.constant(expression)

    def _special_form(self, name: str, arguments: tuple[n.Expression, ...]) -> Value | None:
        """Return the value of a call that can have one although an argument has none."""
        match name, arguments:
            case "&&" | "||", _:
                return _boolean((all_of if name == "&&" else any_of)(map(self.truth, arguments)))
            case "!", (operand,):
                return _boolean(f"NOT {self.truth(operand)}")
            case "!=", _:
                return _boolean(f"NOT {self.truth(n.Call('=', arguments))}")
            case "IN", (first, *listed):
                return _boolean(is_among(self.value(first), [self.value(each) for each in listed]))
            case "BOUND", (variable,):
                return certain(total(BOOLEAN, self.value(variable).is_bound))
            case "COALESCE", _:
                return v.coalesced([self.value(argument) for argument in arguments])
            case "IF", (test, yes, no):
                return _chosen(self.truth(test), self.value(yes), self.value(no))
        return None

    def _function(self, name: str, arguments: tuple[n.Expression, ...]) -> Value:
        operation = _OPERATIONS.get(name) or _EXTENSIONS.get((name, len(arguments)))
        match name, arguments:
            case "NOW", _:
                return self.terms.constant(term_of(self.now.astimezone(UTC)))
            case "STR" | XSD.string, (_,):
                return apply(self._string, self.value(arguments[0]))
            case _ if name in _ON_ANY_TERM:
                return apply(_ON_ANY_TERM[name], *map(self.value, arguments))
            case "IRI", _:
                operation = self._iri
            case "STRDT", (text, ox.NamedNode(datatype)):
                return _with_datatype(self.value(text), datatype)
            case "STRLANG", (text, ox.Literal(tag)) if re.fullmatch("[a-z]{2,3}", tag):
                return _retyped(self.value(text), f"@{tag}")
            case "REGEX" | "REPLACE", _:
                return _with_regex(name, *[self.value(each).computable() for each in arguments])
        if operation is None:
            raise Unsupported(f"it uses the function {compact(name)}")
        operands = [self.value(argument) for argument in arguments]
        types = {type for operand in operands for type in operand.types}
        if name in COMPARISONS and len(types) == 1 and types <= times.PERIODS.keys():
            operands = [
                Value(tuple(Option(v.STRING, o.parts) for o in x.options)) for x in operands
            ]
        return apply(operation, *[operand.computable() for operand in operands])

    def _string(self, option: Option) -> Option:
        return total(v.STRING, self.terms.text(option))

    def _iri(self, option: Option) -> Option | list[Option] | None:
        if option.type != v.STRING:
            return option if option.type in v.IRIS else None
        unusual = fall_back("it makes an IRI that is relative or has unusual characters")
        is_plain = f"regexp_full_match({{0}}, {quote(_PLAIN_IRI)})"
        checked = let(f"if(NOT {is_plain}, {unusual}, {{0}})".format, option.sql)
        return self.terms.iri(total(v.STRING, checked))


def _boolean(sql: str) -> Value:
    return Value((v.partial(BOOLEAN, sql),))


def _chosen(test: str, yes: Value, no: Value) -> Value:
    """Return IF. An error in the test is an error of the whole."""
    options = []
    for type in dict.fromkeys(option.type for option in (*yes.options, *no.options)):
        nothing = Option(type, tuple(f"NULL::{each}" for each in v.sql_types(type)))
        first, second = yes.of_type(type) or nothing, no.of_type(type) or nothing
        scale = max(first.scale, second.scale)
        pairs = zip(first.at_scale(scale).parts, second.at_scale(scale).parts, strict=True)
        parts = [f"(CASE {test} WHEN true THEN {a} WHEN false THEN {b} END)" for a, b in pairs]
        options.append(Option(type, tuple(parts), scale))
    return v.merged(options)


def _with_datatype(text: Value, datatype: str) -> Value:
    """Return STRDT. It is a cast, except that invalid text still gives a literal."""
    if datatype == XSD.string or is_opaque(datatype):
        return _retyped(text, datatype)
    if datatype not in casts.DATATYPES:
        raise Unsupported(f"it makes a literal of type {compact(datatype)}")
    if not (string := text.of_type(v.STRING)):
        return v.UNBOUND
    value = apply(partial(casts.cast, datatype), Value((string,)))
    is_invalid = (
        rf"regexp_matches({string.sql}, '\s') OR {string.sql} IS NOT NULL AND NOT {value.is_bound}"
    )
    return value.only_when(f"if({is_invalid}, {fall_back('STRDT makes an invalid literal')}, true)")


def _retyped(text: Value, type: str) -> Value:
    return apply(lambda option: total(type, option.sql) if option.type == v.STRING else None, text)


def _with_regex(name: str, text: Value, *rest: Value) -> Value:
    """Return REGEX or REPLACE, with a case for each pattern that VALUES can give it."""
    function: Any = regexes.matches if name == "REGEX" else regexes.replaced
    if any(value.terms is None or value.types != {v.STRING} for value in rest):
        raise Unsupported(f"the pattern of {name} is neither a constant nor from VALUES")
    choices = [sorted(term.value for term in value.terms or ()) for value in rest]
    if math.prod(map(len, choices)) > _MAX_PATTERNS:
        raise Unsupported(f"{name} has too many patterns")
    options: list[Option] = []
    for texts in product(*choices):
        tests = (f"{each.parts[0]} = {quote(t)}" for each, t in zip(rest, texts, strict=True))
        found = [function(option, *texts) for option in text.options]
        test = all_of(tests)
        options += (option.only_when(test) for option in found if option)
    return v.merged(options)
