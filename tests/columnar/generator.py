"""Random queries of the kinds that researchers write, and some that must not be compiled."""

from tests.support import BASE

DAILY = {
    "schema:cvdNumBeds": "int",
    "schema:cvdNumBedsOcc": "int",
    "schema:cvdNumICUBeds": "int",
    "schema:cvdNumICUBedsOcc": "int",
    "cap:numNICUBeds": "int",
    "schema:cvdCollectionDate": "date",
    "schema:cvdFacilityCounty": "text",
    "schema:cvdFacilityId": "text",
}
WEEKLY = {"cap:meanNumBeds": "decimal", "cap:meanNumBedsOcc": "decimal", "cap:weekStart": "date"}
HOSPITAL = {
    "schema:name": "text",
    "cap:county": "text",
    "schema:address/schema:addressRegion": "text",
    "schema:geo/schema:latitude": "decimal",
    "schema:address": "part",
}
RARE = {"schema:cvdNumVent": "int", "schema:datePosted": "instant", "cap:submission": "iri"}
CONSTANTS = {
    "int": ["0", "1", "2", "7", "10", "100", "-3", "040"],
    "decimal": ["0.0", "0.5", "0.9", "1.5", "100.0", "-2.25", "40.7"],
    "date": [f'"{day}"^^xsd:date' for day in ("2020-05-30", "2020-06-01", "2021-01-01")],
    "text": ['"Kings"', '"NY"', '""', '"2"', "'O\"Brien'", '"é"', '"\'; DROP TABLE daily; --"'],
    "iri": [f"<{BASE}/hospitals/{name}>" for name in ("1", "10", "ccn-990001", "none")],
}
TEXT_TESTS = ["CONTAINS", "STRSTARTS", "STRENDS"]
ODD = ["1e0", '"a"@en', '"2020-06-01Z"^^xsd:date', "false", "?unbound", "9000000000000000000"]


class Generator:
    def __init__(self, rng):
        self.rng, self.pick, self.count = rng, rng.choice, 0

    def maybe(self, share):
        return self.rng.random() < share

    def fresh(self, scope, kind):
        self.count += 1
        scope[f"?v{self.count}"] = kind
        return f"?v{self.count}"

    def term(self, scope, kind):
        if self.maybe(0.01):
            return self.pick([*ODD, *scope])
        fitting = [name for name, its in scope.items() if its == kind]
        return self.pick(fitting if fitting and self.maybe(0.75) else CONSTANTS[kind])

    def expression(self, scope, kind, depth=2):
        def sub(kind):
            return self.expression(scope, kind, depth - 1)

        def number():
            return sub(self.pick(["int", "int", "decimal"]))

        if kind == "boolean":
            compared = self.pick([k for k in scope.values() if k in CONSTANTS] or ["int"])
            operator = self.pick(
                ["=", "!="] if compared == "iri" else ["=", "!=", "<", "<=", ">", ">="]
            )
            among = self.pick(["IN", "NOT IN"])
            forms = [
                lambda: f"{sub(compared)} {operator} {sub(compared)}",
                lambda: f"{number()} {operator} {number()}",
                lambda: f"{sub(compared)} {among} ({sub(compared)}, {sub(compared)})",
                lambda: f"BOUND({self.pick([*scope, '?r'][: len(scope) or 1])})",
                lambda: f"{self.pick(TEXT_TESTS)}({sub('text')}, {sub('text')})",
                lambda: sub(self.pick(["int", "text"])),
            ]
            if depth > 0:
                forms += [
                    lambda: f"({sub('boolean')}) {self.pick(['&&', '||'])} ({sub('boolean')})",
                    lambda: f"!({sub('boolean')})",
                ] * 2
            return self.pick(forms)()
        if depth <= 0 or self.maybe(0.4):
            return self.term(scope, kind)
        forms = {
            "int": [
                lambda: (
                    f"({sub('int')} {self.pick('+-*')} {sub('int')} {self.pick('+-')} {sub('int')})"
                ),
                lambda: f"{self.pick(['YEAR', 'MONTH', 'DAY'])}({sub('date')})",
                lambda: f"{self.pick(['ABS', '-', 'ROUND'])}({sub('int')})",
                lambda: f"xsd:integer({number()})",
            ],
            "decimal": [
                lambda: f"({number()} / {sub('int')})",
                lambda: f"({sub('int')} * {sub('int')} / {number()})",
                lambda: f"({sub('decimal')} {self.pick('+-*')} {number()})",
                lambda: f"{self.pick(['ROUND', 'FLOOR', 'CEIL', 'ABS'])}({sub('decimal')})",
                lambda: f"xsd:decimal({number()})",
            ],
            "text": [
                lambda: f"STR({sub(self.pick(list(CONSTANTS)))})",
                lambda: f"SUBSTR({sub('text')}, {self.pick([1, 2, 6])}, {self.pick([1, 7])})",
                lambda: f"CONCAT({sub('text')}, {sub('text')})",
            ],
        }.get(kind, [])
        either = [
            lambda: f"IF({sub('boolean')}, {sub(kind)}, {sub(kind)})",
            lambda: f"COALESCE({sub(kind)}, {sub(kind)})",
        ]
        return self.pick(forms + either)()

    def pattern(self, scope, may_nest=True):
        is_daily = self.maybe(0.8)
        fields, link = (
            (DAILY, "schema:healthcareReportingData") if is_daily else (WEEKLY, "cap:report")
        )
        report = self.fresh(scope, "report")

        def triple(subject, fields):
            name, kind = self.pick(list((RARE if self.maybe(0.02) else fields).items()))
            known = [variable for variable, its in scope.items() if its == kind]
            if kind in CONSTANTS and self.maybe(0.08):
                return f"{subject} {name} {self.pick(CONSTANTS[kind] + known)} ."
            return f"{subject} {name} {self.fresh(scope, kind)} ."

        parts = [triple(report, fields) for _ in range(self.pick([0, 1, 2, 2, 3]))]
        if not parts or self.maybe(0.3):
            parts.append(
                f"{report} a {'schema:CDCPMDRecord' if is_daily else 'cap:WeeklySummary'} ."
            )
        subjects = [(report, fields)]
        if "?h" in scope or self.maybe(0.6):
            scope["?h"] = "iri"
            parts.append(self.pick([f"?h {link} {report} .", f"{report} ^{link} ?h ."]))
            parts += [triple("?h", HOSPITAL) for _ in range(self.pick([0, 0, 1]))]
            subjects.append(("?h", HOSPITAL))
        self.rng.shuffle(parts)
        for _ in range(self.pick([0, 1, 1, 2, 3])):
            parts.append(self.addition(scope, subjects, triple, may_nest))
        if self.maybe(0.4):
            parts.append(f"FILTER({self.expression(scope, 'boolean')})")
        return " ".join(parts)

    def addition(self, scope, subjects, triple, may_nest):
        roll = self.rng.random()
        if roll < 0.45:
            inner = " ".join(triple(*self.pick(subjects)) for _ in range(self.pick([1, 1, 2])))
            test = f"FILTER({self.expression(scope, 'boolean', 1)})" if self.maybe(0.25) else ""
            return f"OPTIONAL {{ {inner} {test} }}"
        if roll < 0.55:
            return triple(*self.pick(subjects))
        if roll < 0.65:
            name, kind = self.pick(list(scope.items()))
            if kind in CONSTANTS:
                return f"VALUES {name} {{ {' '.join(self.rng.choices(CONSTANTS[kind], k=3))} }}"
        if roll < 0.8 and may_nest and "?h" in scope:
            inner = {"?h": "iri"}
            if self.maybe(0.5):
                group = self.pattern(inner, may_nest=False)
            else:
                group, inner = self.select(inner, may_nest=False)
            if "?h" in inner:  # or the join would be of everything with everything
                scope |= inner
                return f"{self.pick(['', 'OPTIONAL'])} {{ {group} }}"
        kind = self.pick([*CONSTANTS, "boolean"])
        expression = self.expression(scope, kind)
        return f"BIND({expression} AS {self.fresh(scope, kind)})"

    def aggregate(self, scope):
        name = self.pick(["COUNT", "SUM", "SUM", "AVG", "MIN", "MAX"])
        distinct = "DISTINCT " * self.maybe(0.15)
        if name == "COUNT":
            return f"COUNT({self.pick(['*', distinct + self.pick(list(scope))])})", "int"
        kinds = ["int", "int", "decimal", *(["date", "text", "iri"] if name[0] == "M" else [])]
        kind = self.pick(kinds)
        return (
            f"{name}({distinct}{self.expression(scope, kind, 1)})",
            "decimal" if name == "AVG" else kind,
        )

    def select(self, scope, may_nest=True):
        """The query and its variables. Any order is a total one, so that ties cannot differ."""
        where, shown, rest = self.pattern(scope, may_nest), {}, ""
        kept = self.rng.sample(list(scope), min(len(scope), self.pick([0, 1, 1, 2])))
        kept = list(dict.fromkeys([*kept, *([] if may_nest else ["?h"])]))
        shown |= {name: scope[name] for name in kept}
        items = list(kept)
        if self.maybe(0.65):
            keys = list(kept)
            if self.maybe(0.2):
                key = self.expression(scope, "int", 1)
                items.append(self.fresh(shown, "int"))
                keys.append(f"({key} AS {items[-1]})")
            for _ in range(self.pick([1, 2, 3])):
                text, kind = self.aggregate(scope)
                if kind in ("int", "decimal") and self.maybe(0.25):
                    divisor = self.expression(scope, "int", 0)
                    text, kind = f"ROUND(1000 * {text} / SUM({divisor})) / 10", "decimal"
                items.append(f"({text} AS {self.fresh(shown, kind)})")
            rest = f"GROUP BY {' '.join(keys)}" if keys else ""
            if self.maybe(0.2):
                text, kind = self.aggregate(scope)
                rest += f" HAVING({text} != {self.pick(CONSTANTS[kind])})"
        elif not items or self.maybe(0.4):
            kind = self.pick(list(CONSTANTS))
            items.append(f"({self.expression(scope, kind)} AS {self.fresh(shown, kind)})")
        if self.maybe(0.4) and "boolean" not in shown.values():
            names = self.rng.sample(list(shown), len(shown))
            rest += " ORDER BY " + " ".join(self.pick([name, f"DESC({name})"]) for name in names)
            rest += self.pick(["", " LIMIT 5", " LIMIT 3 OFFSET 2", " OFFSET 4"])
        distinct = "DISTINCT " * self.maybe(0.15)
        return f"SELECT {distinct}{' '.join(items)} WHERE {{ {where} }} {rest}", shown

    def query(self):
        return self.select({})[0]
