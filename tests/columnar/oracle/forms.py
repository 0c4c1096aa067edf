"""The forms of expression, each with its text and its meaning, and random expressions of them."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial

from tests.columnar.oracle import functions as fn
from tests.columnar.oracle import operators as op
from tests.columnar.oracle.operands import VARIABLES, constant, written
from tests.columnar.oracle.values import (
    DAY_TIME,
    FLOATING,
    NUMBERS,
    YEAR_MONTH,
    UndefinedError,
    Value,
    cast,
    make,
    parse,
    truth,
    zone,
)

_SLOT = re.compile(r"\{(\w+)}")


@dataclass(frozen=True)
class Form:
    sort: str
    text: str
    """Each operand is its sort in braces."""
    meaning: Callable
    takes_errors: bool = False


def plain(sort, text, function):
    """Return a form whose meaning is a function of Python values."""
    return Form(sort, text, lambda *operands: make(sort, function(*(o.value for o in operands))))


def infix(sort, left, sign, right, meaning=op.arithmetic):
    return Form(sort, f"({{{left}}} {sign} {{{right}}})", partial(meaning, sign))


def _arithmetic():
    for left in NUMBERS:
        for right in NUMBERS:
            wider = max(left, right, key=NUMBERS.index)
            yield from (infix(wider, left, sign, right) for sign in "+-*")
            yield infix("decimal" if wider == "integer" else wider, left, "/", right)
    yield from (infix("number", "number", sign, "number") for sign in "+-*/")


def _decimals():
    for left, right in (("integer", "decimal"), ("decimal", "integer"), ("decimal", "decimal")):
        yield from (infix("decimal", left, sign, right) for sign in "+-**//")
    yield from [infix("decimal", "integer", "/", "integer")] * 3


def _number_functions():
    for sort in (*NUMBERS, "number"):
        yield Form(sort, f"(-({{{sort}}}))", partial(fn.of_number, operator.neg))
        yield Form(sort, f"ABS({{{sort}}})", partial(fn.of_number, abs))
        yield from (Form(sort, f"{n}({{{sort}}})", partial(fn.rounded, n)) for n in fn.ROUNDINGS)


def _square_roots():
    for sort in (*NUMBERS, "number"):
        yield Form("double", f"{fn.SQRT}({{{sort}}})", fn.square_root)


def _comparisons():
    pairs = [(sort, sort) for sort in ("boolean", "string", *op.MOMENTS, *op.SPANS, "number")]
    pairs += [("integer", "decimal"), ("decimal", "float"), ("float", "double"), ("double",) * 2]
    for left, right in pairs:
        yield from (infix("boolean", left, sign, right, op.compare) for sign in op.COMPARISONS)
        for word, meaning in (("IN", op.among), ("NOT IN", op.not_among)):
            yield Form("boolean", f"({{{left}}} {word} ({{{right}}}, {{{left}}}))", meaning, True)


def _casts():
    sources = dict.fromkeys(NUMBERS, (*NUMBERS, "number", "boolean", "numberText", "numberText"))
    sources["boolean"] = (*NUMBERS, "booleanText", "booleanText", "date")
    sources["string"] = ("integer", "decimal", "boolean", "string", *op.MOMENTS)
    sources |= dict.fromkeys(op.MOMENTS, (*op.MOMENTS, "momentText", "momentText", "integer"))
    for type, sorts in sources.items():
        yield from (Form(type, f"xsd:{type}({{{sort}}})", partial(cast, type)) for sort in sorts)


def _date_arithmetic():
    for moment in op.MOMENTS:
        yield from [infix(DAY_TIME, moment, "-", moment)] * 2
        for span in op.SPANS:
            yield from (infix(moment, moment, sign, span) for sign in "+-")
            yield infix(moment, span, "+", moment)


def _durations():
    for span in op.SPANS:
        yield from (infix(span, span, sign, span) for sign in "+-")
        yield infix("decimal", span, "/", span)
        for number in ("integer", "decimal", "double"):
            yield from (infix(span, span, sign, number) for sign in "*/")
            yield infix(span, number, "*", span)


def _date_parts():
    parts = {"YEAR": "year", "MONTH": "month", "DAY": "day", "HOURS": "hour", "MINUTES": "minute"}
    for name, part in parts.items():
        for sort in op.MOMENTS if name in ("YEAR", "MONTH", "DAY") else ["dateTime"]:
            yield plain("integer", f"{name}({{{sort}}})", operator.attrgetter(part))
    yield plain("decimal", "SECONDS({dateTime})", lambda t: Decimal(f"{t:%S.%f}"))
    yield from (plain("string", f"TZ({{{sort}}})", zone) for sort in op.MOMENTS)


def _strings():
    for sort in ("integer", "decimal", "date", "string"):
        yield Form("string", f"STR({{{sort}}})", partial(cast, "string"))
    yield plain("integer", "STRLEN({string})", len)
    yield plain("string", "SUBSTR({string}, {integer})", fn.substring)
    yield plain("string", "SUBSTR({string}, {integer}, {integer})", fn.substring)
    yield plain("string", "SUBSTR({string}, 2, 3)", lambda text: fn.substring(text, 2, 3))
    yield plain("string", "UCASE({string})", str.upper)
    yield plain("string", "LCASE({string})", str.lower)
    yield plain("boolean", "STRSTARTS({string}, {string})", str.startswith)
    yield plain("boolean", "STRENDS({string}, {string})", str.endswith)
    yield plain("boolean", "CONTAINS({string}, {string})", operator.contains)
    yield plain("string", "STRBEFORE({string}, {string})", fn.before)
    yield plain("string", "STRAFTER({string}, {string})", fn.after)
    yield plain("string", "CONCAT({string}, {string}, {string})", lambda *texts: "".join(texts))
    yield plain("string", "ENCODE_FOR_URI({string})", fn.encode_for_uri)
    yield from (
        plain("string", f"{n}({{string}})", partial(fn.digest, n)) for n in ("MD5", "SHA256")
    )


def _patterns():
    def call(name, sort, function, *texts):
        arguments = ", ".join(written("string", text) for text in texts)
        return plain(sort, f"{name}({{string}}, {arguments})", lambda s: function(s, *texts))

    searches = [("^K",), ("^k", "i"), ("s$",), (r"^\d+$",), ("[ëß]",), ("^.{3,3}$",), ("",)]
    searches += [("o.l",), ("o.l", "s"), ("^lines", "m"), ("ZOË|élan", "i"), (r"\s\S",)]
    yield from (call("REGEX", "boolean", fn.matches, *each) for each in searches)
    changes = [("an", "-"), ("(i)(n)", "$2$1"), ("(a)", "$1x"), ("^.", "[$0]"), ("a.*?a", "")]
    changes += [("k", r"\$", "i"), (r"[^a-z]+", "\\\\"), ("(K)|(s)", "<$2>")]
    yield from (call("REPLACE", "string", fn.replace, *each) for each in changes)


def _logic():
    for sort in ("boolean", "boolean", "boolean", "number", "string", "date"):
        for sign, decisive in (("||", True), ("&&", False)):
            for text in (f"({{{sort}}} {sign} {{boolean}})", f"({{boolean}} {sign} {{{sort}}})"):
                yield Form("boolean", text, partial(op.connective, decisive), True)
        yield Form("boolean", f"(!{{{sort}}})", lambda value: Value("boolean", not truth(value)))
        yield Form("string", f"IF({{{sort}}}, {{string}}, {{string}})", op.choose, True)
    for sort in ("integer", "decimal", "number", "boolean", *op.MOMENTS, DAY_TIME, YEAR_MONTH):
        yield Form(sort, f"IF({{boolean}}, {{{sort}}}, {{{sort}}})", op.choose, True)
        yield Form(sort, f"COALESCE({{{sort}}}, {{{sort}}})", op.coalesce, True)


FAMILIES = {
    family.__name__[1:]: list(family())
    for family in (
        *(_arithmetic, _decimals, _number_functions, _square_roots, _comparisons, _casts),
        *(_date_arithmetic, _durations, _date_parts, _strings, _patterns, _logic),
    )
}
# These families make the operands, so that a fault in another one fails only its own test.
_INNER = [form for name in ("decimals", "arithmetic", "date_arithmetic") for form in FAMILIES[name]]
_INNER += [form for form in FAMILIES["comparisons"] if "{integer} " in form.text]
_INNER += [form for form in FAMILIES["strings"] if form.text.startswith(("CONCAT", "STR("))]


@dataclass(frozen=True)
class Expression:
    text: str
    value_in: Callable
    """Returns the value in a row of operands, or None for an error."""


def operand(rng, sort, depth, share_of_constants=0.3):
    forms = [f for f in _INNER if f.sort == sort or (sort == "number" and f.sort in NUMBERS)]
    if forms and depth > 0 and rng.random() < 0.35:
        return expression(rng, rng.choice(forms), depth - 1)
    if rng.random() >= share_of_constants:
        name = rng.choice(VARIABLES[sort])
        return Expression(name, lambda row: row.get(name))
    pair = constant(rng, sort)
    value = parse(*pair)
    return Expression(written(*pair), lambda row: value)


def expression(rng, form, depth=2):
    """Return an expression of this form, with random operands."""
    sorts = _SLOT.findall(form.text)
    operands = [operand(rng, sort, depth, 0.25 if sorts[1:] else 0.1) for sort in sorts]
    texts = (each.text for each in operands)

    def value_in(row):
        values = [each.value_in(row) for each in operands]
        if any(value and value.is_rough for value in values):
            raise UndefinedError
        return form.meaning(*values) if form.takes_errors else op.attempt(form.meaning, *values)

    return Expression(_SLOT.sub(lambda _: next(texts), form.text), value_in)


def aggregated(rng, sort):
    """Return an aggregate's operand. Some divide by zero, and some have neither NaN nor INF."""
    if sort == "decimal" and rng.random() < 0.5:
        return expression(rng, infix(sort, "integer", "/", "integer"), 0)
    if sort in FLOATING and rng.random() < 0.5:
        divided = partial(op.arithmetic, "/", right=parse(sort, "0.7"))
        return expression(rng, Form(sort, f"({{integer}} / {written(sort, '0.7')})", divided), 1)
    return operand(rng, sort, 2, 0.02)
