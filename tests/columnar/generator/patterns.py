"""Random graph patterns. Each method returns text, and adds the new variables to the scope."""

from tests.columnar.generator.expressions import Expressions
from tests.columnar.generator.vocabulary import (
    ARCHIVES,
    CLASSES,
    CONSTANTS,
    DAILY_LINK,
    FAN_OUT,
    LITERALS,
    PROPERTIES,
)

MAX_ROWS = 1500
RESOURCES = 25
"""About how many resources of one kind the site has, at most."""
_START_KINDS = ["daily"] * 9 + ["weekly"] * 3 + ["hospital"] * 3
_START_KINDS += ["submission", "submission", "identifier", "status"]


class Patterns(Expressions):
    """`rows` estimates the result's size, and `loose` has the variables that may be unbound."""

    def reset(self):
        self.count, self.rows, self.loose = 0, RESOURCES, set()

    def grows(self, factor):
        """Return whether the result may grow by this factor. If so, count the growth."""
        if factor > 1 and self.rows * factor > MAX_ROWS:
            return False
        self.rows *= factor
        return True

    def anchor(self, scope):
        """Return a variable that is always bound to a resource."""
        return self.pick([v for v in self.having_kind(scope, *PROPERTIES) if v not in self.loose])

    def merge(self, scope, inner, is_loose):
        self.loose |= (inner.keys() - scope.keys()) if is_loose else set()
        scope |= inner

    def property_of(self, kind):
        while True:
            path, value_kind = self.pick(list(PROPERTIES[kind].items()))
            if self.grows(FAN_OUT.get(path, 1)):
                return path, value_kind

    def plain_properties(self, kind):
        """Return two or three properties, and the kind of their values."""
        plain = [name for name in PROPERTIES[kind] if not {"/", "^"} & set(name)]
        names = self.rng.sample(plain, min(len(plain), self.pick([2, 2, 3])))
        if kind == "daily" and self.maybe(0.5):
            names = self.rng.sample(plain[:5], len(names))
        kinds = {PROPERTIES[kind][name] for name in names}
        return names, kinds.pop() if len(kinds) == 1 else "mixed"

    def triple(self, scope, subject=None):
        subject = subject or self.anchor(scope)
        path, kind = self.property_of(scope[subject])
        if kind in CONSTANTS and self.maybe(0.05):
            value = self.pick(CONSTANTS[kind] + self.having_kind(scope, kind))
        else:
            value = self.fresh(scope, kind)
        if path.startswith("^") and self.maybe(0.6):
            return f"{value} {path[1:]} {subject} ."
        return f"{subject} {path} {value} ."

    def triples(self, scope, subject=None):
        return " ".join(self.triple(scope, subject) for _ in range(self.pick([1, 1, 2])))

    def start(self, scope):
        """Return a first pattern, which has a class only sometimes."""
        kind = self.pick(_START_KINDS)
        subject = self.fresh(scope, kind)
        if self.maybe(0.06):
            return self.any_triple(scope, subject)
        parts = [self.triple(scope, subject) for _ in range(self.pick([0, 1, 1, 2, 2]))]
        if not parts or self.maybe(0.3):
            parts.append(f"{subject} a {CLASSES[kind]} .")
        if kind == "daily" and self.maybe(0.4):
            parts.append(f"{subject} schema:cvdNumBeds {self.fresh(scope, 'int')} .")
        self.rng.shuffle(parts)
        text = " ".join(parts)
        if kind in ("daily", "weekly", "hospital") and self.maybe(0.14):
            return self.archived(scope, subject, text)
        return text

    def any_triple(self, scope, subject):
        self.rows = 600
        return f"{subject} {self.fresh(scope, 'iri')} {self.fresh(scope, 'mixed')} ."

    def archived(self, scope, subject, text):
        """Return the pattern as a question about earlier versions."""
        body = f"{text} {self.optional(scope)}" if self.maybe(0.3) else text
        if self.maybe(0.3):
            return f"GRAPH {self.pick(ARCHIVES)} {{ {body} }}"
        inner = dict(scope)
        graph, later = self.fresh(inner, "iri"), ""
        if self.maybe(0.6):
            submission, until = self.fresh(inner, "submission"), self.fresh(inner, "instant")
            later = f"{submission} cap:archive {graph} ; prov:endedAtTime {until} ."
        with_current = self.maybe(0.4)
        self.merge(scope, inner, with_current)
        history = f"{later} GRAPH {graph} {{ {body} }}"
        return f"{{ {text} }} UNION {{ {history} }}" if with_current else history

    def earlier_version(self, scope):
        inner = dict(scope)
        body = self.triples(inner, self.anchor(scope))
        graph = self.pick(ARCHIVES) if self.maybe(0.3) else self.fresh(inner, "iri")
        self.merge(scope, inner, True)
        return f"{self.pick(['{', 'OPTIONAL {', 'OPTIONAL {'])} GRAPH {graph} {{ {body} }} }}"

    def variable_property(self, scope):
        subject = self.anchor(scope)
        if self.maybe(0.5) and self.grows(12):
            name, value = self.fresh(scope, "iri"), self.fresh(scope, "mixed")
            ends = (value, subject) if self.maybe(0.2) else (subject, value)
            return f"{ends[0]} {name} {ends[1]} ."
        names, kind = self.plain_properties(scope[subject])
        name = self.fresh(scope, "iri")
        triple = f"{subject} {name} {self.fresh(scope, kind)} ."
        values = f"VALUES {name} {{ {' '.join(names)} }}"
        among = f"FILTER({name} IN ({', '.join(names)}))"
        self.rows *= 2
        return self.pick([f"{values} {triple}", f"{triple} {values}", f"{{ {triple} {among} }}"])

    def path(self, scope):
        subject = self.anchor(scope)
        names, kind = self.plain_properties(scope[subject])
        either = "|".join(names)
        if self.maybe(0.4) and self.grows(10):
            negated = self.pick([f"!({either})", "!a", f"!(a|^{DAILY_LINK})", "!^cap:report"])
            return f"{subject} {negated} {self.fresh(scope, 'mixed')} ."
        self.rows *= 2
        if scope[subject] in ("daily", "weekly") and self.maybe(0.3):
            owner = f"^({DAILY_LINK}|cap:report)"
            return f"{subject} {owner}/(schema:name|cap:county) {self.fresh(scope, 'text')} ."
        value = self.fresh(scope, kind)
        return self.pick([f"{subject} {either} {value} .", f"{value} ^({either}) {subject} ."])

    def optional(self, scope):
        inner = dict(scope)
        body = self.triples(inner)
        if self.maybe(0.2):
            body += " " + self.pick([self.optional, self.bind, self.exists])(inner)
        if self.maybe(0.25):
            body += f" FILTER({self.test(inner, 1)})"
        self.merge(scope, inner, True)
        return f"OPTIONAL {{ {body} }}"

    def union(self, scope):
        """Return branches that give a shared variable one type, several types, or no value."""
        subject, shared = self.anchor(scope), self.fresh({}, None)
        branches, kinds, added = [], set(), {}
        for _ in range(self.pick([2, 2, 3])):
            inner = {subject: scope[subject]}
            if self.maybe(0.6):
                path, kind = self.property_of(scope[subject])
                branches.append(f"{subject} {path} {shared} .")
                kinds.add(kind)
            else:
                branches.append(self.triple(inner, subject))
                if self.maybe(0.5):
                    kind = self.useful_kind(inner)
                    branches[-1] += f" BIND({self.expression(inner, kind, 1)} AS {shared})"
                    kinds.add(kind)
            if self.maybe(0.2):
                branches[-1] += f" FILTER({self.test(inner, 1)})"
            added |= inner
        if kinds:
            added[shared] = kinds.pop() if len(kinds) == 1 else "mixed"
        self.merge(scope, added, True)
        self.rows *= 2
        return " UNION ".join(f"{{ {branch} }}" for branch in branches)

    def minus(self, scope):
        subject = self.anchor(scope)
        inner = {subject: scope[subject]}
        if self.maybe(0.1):  # with no shared variable, nothing is removed
            subject = self.fresh(inner := {}, "daily")
        body = self.triple(inner, subject)
        path, kind = self.pick(list(PROPERTIES[inner[subject]].items()))
        if (known := self.having_kind(scope, kind)) and self.maybe(0.5):
            also = f"{subject} {path} {self.pick(known)}"
            body += self.pick([f" {also} .", f" OPTIONAL {{ {also} }}"])
        if self.maybe(0.6):
            body += f" FILTER({self.test(inner, 1)})"
        return f"MINUS {{ {body} }}"

    def existence(self, scope):
        """Return a correlated EXISTS or NOT EXISTS."""
        inner, rows = dict(scope), self.rows
        subject = self.anchor(scope)
        compared = [
            (path, name)
            for path, kind in PROPERTIES[scope[subject]].items()
            for name in self.having_kind(scope, kind)
            if kind in ("int", "decimal", "date", "instant")
        ]
        if compared and self.maybe(0.6):
            path, name = self.pick(compared)
            other, value = self.fresh(inner, scope[subject]), self.fresh(inner, scope[name])
            link = {"daily": DAILY_LINK, "weekly": "cap:report"}.get(scope[subject])
            body = f"{self.fresh(inner, 'hospital')} {link} {subject}, {other} ." if link else ""
            body += f" {other} {path} {value} FILTER({value} {self.pick('><>')} {name})"
        else:
            body = self.pick([self.triples, self.triple, self.union, self.earlier_version])(inner)
            body += f" FILTER({self.test(inner, 1)})" if self.maybe(0.4) else ""
        self.rows = rows
        return f"{self.pick(['', 'NOT '])}EXISTS {{ {body} }}"

    def exists(self, scope):
        existence, roll = self.existence(scope), self.rng.random()
        if roll < 0.25:
            return f"BIND({existence} AS {self.fresh(scope, 'boolean')})"
        return (
            f"FILTER({self.test(scope, 1)} || {existence})" if roll < 0.5 else f"FILTER {existence}"
        )

    def loose_join(self, scope):
        """Return a join on a variable that may be unbound, which then matches every value."""
        before = self.optional(scope)
        joins = [
            (kind, path, name)
            for kind in ("daily", "weekly", "hospital")
            for path, value_kind in PROPERTIES[kind].items()
            for name in self.having_kind(scope, value_kind)
            if name in self.loose
        ]
        if not joins or not self.grows(RESOURCES):
            return before
        kind, path, name = self.pick(joins)
        other = self.fresh(scope, kind)
        self.loose.add(other)
        join = f"{other} {path} {name} ."
        return f"{before} {self.pick([join, join, f'OPTIONAL {{ {join} }}'])}"

    def values(self, scope, may_add=True):
        known = self.having_kind(scope, *CONSTANTS)
        names = self.rng.sample(known, min(len(known), self.pick([1, 1, 2])))
        if not names or (may_add and self.maybe(0.5)):
            names.append(self.fresh(scope, self.pick(["mixed", "mixed", *LITERALS])))
            self.loose.add(names[-1])

        def cell(name):
            return "UNDEF" if self.maybe(0.25) else self.pick(CONSTANTS[scope[name]])

        rows = [f"({' '.join(map(cell, names))})" for _ in range(self.pick([2, 3, 4]))]
        self.rows *= 2
        return f"VALUES ({' '.join(names)}) {{ {' '.join(rows)} }}"

    def bind(self, scope):
        kind = self.useful_kind(scope, [*LITERALS, "mixed", "iri"])
        kind = "boolean" if self.maybe(0.1) else kind
        expression, name = self.expression(scope, kind), self.fresh(scope, kind)
        self.loose.add(name)
        return f"BIND({expression} AS {name})"
