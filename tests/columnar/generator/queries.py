"""Random queries of the kinds that researchers write. SPARQL defines the answer of each."""

from dataclasses import dataclass

from tests.columnar.generator.patterns import Patterns
from tests.columnar.generator.vocabulary import (
    CONSTANTS,
    LITERALS,
    ORDERED_LITERALS,
    PROPERTIES,
    UNORDERED,
    iris,
)

ITEMS, SEPARATOR = "items", "¦"
"""A variable whose name starts with ITEMS is a GROUP_CONCAT, whose items have no defined order."""


@dataclass(frozen=True)
class Generated:
    text: str
    is_ordered: bool = False


class Generator(Patterns):
    def query(self):
        self.reset()
        roll, scope = self.rng.random(), {}
        where = self.group(scope)
        if roll < 0.04:
            return Generated(f"ASK {{ {where} }}")
        if roll < 0.09:
            return Generated(self.construct(scope, where))
        if roll < 0.11:
            return Generated(f"DESCRIBE {self.anchor(scope)} WHERE {{ {where} }}")
        if roll < 0.12:
            return Generated(self.lookup())
        if roll < 0.2:
            return Generated(f"SELECT * WHERE {{ {where} }}")
        return self.select(scope, where)[0]

    def lookup(self):
        subject = self.pick(iris("hospitals/1", "hospitals/2/records/2020-06-01", "submissions/2"))
        return self.pick([f"DESCRIBE {subject}", f"SELECT ?p ?o {{ {subject} ?p ?o }}"])

    def construct(self, scope, where):
        """A triple with an unbound variable, or a literal as its subject, is left out."""
        names = [name for name, kind in scope.items() if kind != "rough"]
        triples = [f"{self.anchor(scope)} rdf:value {self.pick(names)}"]
        for _ in range(self.pick([0, 1, 2])):
            name = self.pick(["rdfs:seeAlso", *self.having_kind(scope, "iri", "mixed")])
            triples.append(f"{self.pick(names)} {name} {self.pick([*names, '1.5'])}")
        return f"CONSTRUCT {{ {' . '.join(triples)} }} WHERE {{ {where} }}"

    def group(self, scope, first=None):
        """Return a group's contents. A subquery's group gets its `first` pattern from outside."""
        parts = [first or self.start(scope)]
        additions = [self.optional] * 4 + [self.bind, self.exists] * 3 + [self.union] * 2
        additions += [self.minus, self.path, self.variable_property, self.loose_join] * 2
        additions += [self.triple, self.values, self.earlier_version]
        additions += [] if first else [self.subquery] * 4
        for _ in range(self.pick([0, 0, 1] if first else [0, 1, 1, 2, 2, 3])):
            parts.append(self.pick(additions)(scope))
        if self.maybe(0.25):
            parts.append(f"FILTER({self.test(scope)})")
        return " ".join(parts)

    def subquery(self, scope):
        subject = self.anchor(scope)
        inner = {subject: scope[subject]}
        where = self.group(inner, self.triples(inner, subject))
        if self.maybe(0.15):
            text, shown = self.overall(inner, where)
        else:
            query, shown = self.select(inner, where, subject)
            text = query.text
        self.merge(scope, shown, True)
        return f"{self.pick(['', 'OPTIONAL '])}{{ {text} }}"

    def overall(self, scope, where):
        """Return a subquery with one row, which shares no variable with the outer query."""
        shown, kind = {}, self.useful_kind(scope, ORDERED_LITERALS)
        highest = f"MAX({self.expression(scope, kind, 1)}) AS {self.fresh(shown, kind)}"
        return f"SELECT ({highest}) (COUNT(*) AS {self.fresh(shown, 'int')}) {{ {where} }}", shown

    def aggregate(self, scope, keys):
        """Return an aggregate with one right answer, and its kind."""
        name = self.pick(["COUNT", "COUNT", "SUM", "SUM", "AVG", "MIN", "MAX", "other"])
        distinct = "DISTINCT " * self.maybe(0.15)
        if name == "other":
            if keys and self.maybe(0.6):
                key = self.pick(keys)
                return f"SAMPLE({key})", scope[key]
            return f"STRLEN(GROUP_CONCAT({distinct}{self.expression(scope, 'text', 1)}))", "int"
        if name == "COUNT":
            exact = [name for name, kind in scope.items() if kind != "rough"]
            computed = self.expression(scope, self.useful_kind(scope), 1)
            counted = self.pick([self.pick(exact), self.pick(exact), computed])
            return f"COUNT({self.pick(['*', distinct + counted, distinct + counted])})", "int"
        if name in ("MIN", "MAX"):
            kind = self.useful_kind(scope, [*LITERALS, "hospital", "iri"])
            return f"{name}({distinct}{self.expression(scope, kind, 1)})", kind
        kind = self.pick(["int", "int", "int", "decimal", "decimal", "double", "float"])
        value = self.expression(scope, kind, 1)
        if kind in ("double", "float"):  # with one sign, the order of additions matters little
            return f"{name}({distinct}ABS({value}))", "rough"
        return f"{name}({distinct}{value})", "decimal" if name == "AVG" else kind

    def grouped(self, scope, shown):
        """Return the columns of a query that groups by `shown`, its keys, and its clauses."""
        kept = list(shown)
        columns, keys, names = list(kept), list(kept), list(kept)
        if self.maybe(0.2):
            kind = self.useful_kind(scope)
            key, name = self.expression(scope, kind, 1), self.fresh(shown, kind)
            # Oxigraph's parser loses the new name in GROUP BY (?old AS ?new).
            key = f"COALESCE({key})" if key.startswith("?") else key
            columns, keys, names = [*columns, name], [*keys, f"({key} AS {name})"], [*names, name]
        for _ in range(self.pick([1, 2, 3])):
            text, kind = self.aggregate(scope, kept)
            if kind in ("int", "decimal") and self.maybe(0.15):
                divisor = self.expression(scope, "int", 0)
                text, kind = f"ROUND(1000 * {text} / SUM({divisor})) / 10", "decimal"
            columns.append(f"({text} AS {self.fresh(shown, kind)})")
        if self.maybe(0.12):
            item = self.expression(scope, self.pick(["text", "text", "text", "int"]), 1)
            joined = f'GROUP_CONCAT({"DISTINCT " * self.maybe(0.4)}{item}; SEPARATOR="{SEPARATOR}")'
            columns.append(f"({joined} AS {self.fresh(shown, 'rough', ITEMS)})")
        clauses = f"GROUP BY {' '.join(keys)}" if keys else ""
        text, kind = self.aggregate(scope, kept)
        if self.maybe(0.2) and kind in LITERALS:
            clauses += f" HAVING({text} != {self.pick(CONSTANTS[kind])})"
        return columns, names, clauses

    def select(self, scope, where, link=None):
        """Return a SELECT and its variables. A subquery returns `link`, to be joined on."""
        is_grouped = self.maybe(0.55)
        names = [name for name, kind in scope.items() if kind != "rough" or not is_grouped]
        size = self.pick([0, 1, 1, 2] if is_grouped else [1, 2, 3, 4])
        kept = self.rng.sample(names, min(len(names), size)) + ([link] if link else [])
        shown = {name: scope[name] for name in kept}
        joinable = {name: kind for name, kind in shown.items() if kind in CONSTANTS}
        if is_grouped:
            columns, keys, rest = self.grouped(scope, shown)
        else:
            columns, rest = list(shown), ""
            for _ in range(self.pick([0, 1, 1, 2])):
                kind = self.useful_kind(scope, [*LITERALS, "rough"])
                columns.append(f"({self.expression(scope, kind)} AS {self.fresh(shown, kind)})")
            keys = list(shown)
        # Rows that agree on `keys` are equal, so an order over all of them leaves no visible tie.
        is_ordered = self.maybe(0.7 if link else 0.45) and bool(keys)
        is_ordered &= not UNORDERED & {shown[name] for name in keys}
        if is_ordered:
            rest += self.order(shown)
        is_exact = "rough" not in shown.values()
        if joinable and is_exact and self.maybe(0.2):
            rest += " " + self.values(joinable, may_add=False)
        distinct = "DISTINCT " * (is_exact and self.maybe(0.15))
        text = f"SELECT {distinct}{' '.join(columns)} WHERE {{ {where} }} {rest}"
        return Generated(text, is_ordered), shown

    def order(self, shown):
        names = self.having_kind(shown, *LITERALS, *PROPERTIES, "iri")
        self.rng.shuffle(names)
        order = " ".join(self.pick([name, f"DESC({name})"]) for name in names)
        cut = self.pick(["", " LIMIT 5", " LIMIT 9", " LIMIT 1", " LIMIT 3 OFFSET 2", " OFFSET 1"])
        return f" ORDER BY {order}{cut}"
