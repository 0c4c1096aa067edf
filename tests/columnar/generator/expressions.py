"""Random expressions of a given kind. A scope maps each variable's name to its kind."""

import re

from tests.columnar.generator.vocabulary import (
    CONSTANTS,
    DAY_SPANS,
    LITERALS,
    MONTH_SPANS,
    ORDERED_LITERALS,
)

# In a form, <kind> stands for an expression, and [a b] for one of the words.
# A "double" or "float" is finite and never -0, so that it has one place in an order.
FORMS = {
    "int": [
        "(<int> [+ - *] <int> [+ -] <int>)",
        "(<int> [+ - *] <int>)",
        "[YEAR MONTH DAY](<date>)",
        "[YEAR DAY HOURS MINUTES](<instant>)",
        "[ABS - ROUND](<int>)",
        "xsd:integer(<number>)",
        "xsd:integer(<text>)",
        "STRLEN(<text>)",
    ],
    "decimal": [
        "(<number> / <int>)",
        "(<int> * <int> / <number>)",
        "(<decimal> [+ - *] <number>)",
        "[ROUND FLOOR CEIL ABS](<decimal>)",
        "xsd:decimal(<number>)",
        "SECONDS(<instant>)",
        "(<duration> / <days>)",
    ],
    "double": [
        "xsd:double(<int>)",
        "(<double> [+ -] <int>)",
        "(<int> / [3e0 1e1 0.7e0])",
        "(<double> * <float> + 0e0)",
        "([ROUND FLOOR CEIL ABS](<double>) + 0e0)",
    ],
    "float": ["xsd:float(<int>)", "(<float> [+ -] <int>)", "(<float> / [3 8])", "ABS(<float>)"],
    "rough": [
        "xsd:[double float](<decimal>)",
        "(<decimal> [* /] <double>)",
        "(<int> / <double>)",
        "(<float> [* /] <number>)",
    ],
    "date": [
        "(<date> [+ -] <days>)",
        "(<date> [+ -] <months>)",
        "(<date> [+ -] <duration>)",
        "xsd:date(SUBSTR(STR(<instant>), 1, 10))",
    ],
    "instant": ["(<instant> [+ -] <days>)", "(<instant> [+ -] <months>)"],
    "duration": [
        "(<date> - <date>)",
        "(<instant> - <instant>)",
        "(<duration> [+ -] <duration>)",
        "(<days> [* /] [2 4 0.5])",
    ],
    "text": [
        "STR(<printable>)",
        "SUBSTR(<text>, [1 2 6], [1 7])",
        "SUBSTR(<text>, [1 3])",
        "CONCAT(<text>, <text>)",
        "[UCASE LCASE ENCODE_FOR_URI MD5](<text>)",
        '[STRBEFORE STRAFTER](<text>, ["i" "-" "" "/hospitals/"])',
        'REPLACE(<text>, ["(i)n" "^(.)" "(\\\\d+)"], ["" "$1$1" "_"])',
        "TZ(<instant>)",
    ],
    "boolean": [
        "(<number> [= != < <= > >=] <number>)",
        "[CONTAINS STRSTARTS STRENDS](<text>, <text>)",
        'REGEX(<text>, ["^k" "s$" "^\\\\d+$" "é|ë" "l.*m"][,"i" ,""])',
        'REGEX(STR(<printable>), ["^K" "0$" "-0?6-"])',
        "[isIRI isLiteral isNumeric](<mixed>)",
        "(<test> [&& ||] <test>)",
        "(<test> [&& ||] <test>)",
        "(!<test>)",
    ],
    "iri": ["DATATYPE(<mixed>)"],
    "mixed": ["COALESCE(<int>, <text>)", "IF(<test>, <date>, <number>)"],
}
_SLOT = re.compile(r"<(\w+)>|\[([^]]*)]")


class Expressions:
    def __init__(self, rng):
        self.rng, self.pick, self.count = rng, rng.choice, 0

    def maybe(self, share):
        return self.rng.random() < share

    def fresh(self, scope, kind, stem="v"):
        """Add a new variable to the scope, and return it."""
        self.count += 1
        scope[f"?{stem}{self.count}"] = kind
        return f"?{stem}{self.count}"

    def having_kind(self, scope, *kinds):
        return [name for name, kind in scope.items() if kind in kinds]

    def useful_kind(self, scope, kinds=LITERALS):
        """Return one of the kinds, and prefer one that can be computed from the scope."""
        present = set(scope.values())
        present |= {"decimal", "double", "float", "rough"} if "int" in present else set()
        present |= {"duration"} if present & {"date", "instant"} else set()
        useful = [kind for kind in kinds if kind in present]
        return self.pick(useful if useful and self.maybe(0.9) else kinds)

    def term(self, scope, kind):
        if self.maybe(0.01):
            return self.pick(["?unbound", "(1 / 0)", '("a" + 1)'])
        fitting = self.having_kind(scope, kind)
        if fitting and (kind not in CONSTANTS or self.maybe(0.8)):
            return self.pick(fitting)
        if kind in ("double", "float") and (counts := self.having_kind(scope, "int")):
            return f"xsd:{kind}({self.pick(counts)})"
        return self.pick(CONSTANTS.get(kind, CONSTANTS["iri"]))

    def expression(self, scope, kind, depth=2):
        if kind in ("days", "months"):
            return self.pick(DAY_SPANS if kind == "days" else MONTH_SPANS)
        if kind == "test":
            return self.test(scope, depth)
        if kind == "number":
            kind = self.pick(["int", "int", "decimal"])
        elif kind == "printable":
            kind = self.useful_kind(scope, ["int", "decimal", "date", "instant", "hospital", "iri"])
        if kind == "rough":
            return self.filled(self.pick(FORMS[kind]), scope, depth)
        if depth <= 0 or self.maybe(0.3):
            return self.term(scope, kind)
        either = [f"IF(<test>, <{kind}>, <{kind}>)", f"COALESCE(<{kind}>, <{kind}>)"]
        return self.filled(self.pick(FORMS.get(kind, []) + either), scope, depth)

    def filled(self, form, scope, depth):
        def slot(match):
            if match[1]:
                return self.expression(scope, match[1], depth - 1)
            return self.pick(match[2].split())

        return _SLOT.sub(slot, form)

    def test(self, scope, depth=2):
        """Return an expression whose value is a boolean, or an error."""
        roll = self.rng.random()
        if roll < 0.1 and scope:
            return f"({self.pick(['', '', '!'])}BOUND({self.pick(list(scope))}))"
        if roll < 0.45 and depth > 0:
            return self.filled(self.pick(FORMS["boolean"]), scope, depth)
        kind = self.pick([kind for kind in scope.values() if kind in CONSTANTS] or ["int"])
        if kind == "mixed":  # `=` on literals of two types may be false or an error
            forms = ["COALESCE(<mixed> = <mixed>, false)", "sameTerm(<mixed>, <mixed>)"]
            forms += ["(<mixed> [< >] <int>)", "[isIRI isLiteral isNumeric](<mixed>)"]
            return self.filled(self.pick(forms), scope, 0)
        if kind in ("int", "text", "boolean") and self.maybe(0.08):
            return f"({self.expression(scope, kind, depth - 1)} || false)"
        if self.maybe(0.2):
            among = self.pick(["IN", "NOT IN"])
            return self.filled(f"(<{kind}> {among} (<{kind}>, <{kind}>))", scope, depth)
        operators = "= != != < <= > >=" if kind in ORDERED_LITERALS else "= != !="
        right = self.expression(scope if self.maybe(0.5) else {}, kind, depth - 1)
        return f"({self.filled(f'<{kind}> [{operators}]', scope, depth)} {right})"
