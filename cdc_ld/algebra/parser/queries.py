"""Parses a whole query: its prologue, its form and its solution modifiers."""

from dataclasses import replace
from typing import Any

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.parser.expressions import CONSTRAINTS
from cdc_ld.algebra.parser.patterns import PatternParser
from cdc_ld.algebra.parser.scanner import UPDATES, ParseError, UpdateError
from cdc_ld.algebra.parser.terms import IRIS
from cdc_ld.algebra.parser.triples import Block
from cdc_ld.algebra.traversal import after_grouping, is_grouped, select_all, variables, walk

_MAX_SLICE = 2**63 - 1


class QueryParser(PatternParser):
    """A parser of graph patterns that also reads whole queries."""

    def query(self, bound: set[ox.Variable]) -> n.ParsedQuery:
        """Read the whole text as a query, in which these variables stand for constants."""
        self._bound = bound
        if self.kind == "end":
            raise ParseError("the query is empty", self.start)
        self._prologue()
        if self.kind in UPDATES:
            raise UpdateError("this is an update, not a query", self.start)
        self._graphs: dict[bool, list[ox.NamedNode]] = {False: [], True: []}
        query = self._form()
        self.expect("end", "the end of the query")
        default, named = (tuple(self._graphs[is_named]) for is_named in (False, True))
        return replace(query, default_graphs=default, named_graphs=named, base=self.base)

    def _prologue(self) -> None:
        while True:
            if self.kind == "name" and self.text.upper().startswith("PREFIX"):  # as in `PREFIX:`
                self.kind, self.end = "PREFIX", self.start + len("PREFIX")
            if self.accept("BASE"):
                self.base = self.iri_reference()
            elif self.accept("PREFIX"):
                prefix, _, local = self.text.partition(":")
                if self.kind != "name" or local:
                    self.fail("a prefix that ends in a colon")
                self.advance()
                self.prefixes[prefix] = self.iri_reference()
            elif self.accept("VERSION"):
                self.string()
            else:
                return

    def _form(self) -> n.ParsedQuery:
        if self.kind == "SELECT":
            return n.ParsedQuery("SELECT", self._select(has_dataset=True))
        if self.accept("ASK"):
            self._dataset()
            return n.ParsedQuery("ASK", self._body(self._where()))
        if self.accept("CONSTRUCT"):
            return self._construct()
        self.expect("DESCRIBE", "SELECT, ASK, CONSTRUCT or DESCRIBE")
        described = [] if self.accept("*") else [self.variable_or_iri()]
        while described and self.kind in ("variable", *IRIS):
            described.append(self.variable_or_iri())
        self._dataset()
        select = self._body(self._where() if self.kind in ("WHERE", "{") else n.Group())
        every = tuple(item.variable for item in select.projection)
        return n.ParsedQuery("DESCRIBE", select, described=tuple(described) or every)

    def _construct(self) -> n.ParsedQuery:
        is_short = self.kind != "{"
        if is_short:
            self._dataset()
            self.expect("WHERE", '"{" or WHERE')
        block = Block(is_template=True)
        self.expect("{")
        while self.kind != "}":
            self.same_subject(block)
            if not self.accept("."):
                break
        self.expect("}")
        template = tuple(block.triples)
        if is_short:
            where = n.Group((n.Triples(template),) if template else ())
        else:
            self._dataset()
            where = self._where()
        return n.ParsedQuery("CONSTRUCT", self._body(where), template)

    def _dataset(self) -> None:
        while self.accept("FROM"):
            self._graphs[self.accept("NAMED")].append(self.iri())

    def _where(self) -> n.Group:
        self.accept("WHERE")
        return self.group()

    def subquery(self) -> n.Select:
        """Read a SELECT that stands in a group."""
        return self._select(has_dataset=False)

    def _select(self, has_dataset: bool) -> n.Select:
        start = self.start
        self.expect("SELECT")
        modifier: Any = self.advance().upper() if self.kind in ("DISTINCT", "REDUCED") else ""
        self.may_aggregate, is_star = True, self.accept("*")
        items: list[tuple[int, n.Bind]] = []
        while not is_star and self.kind in ("variable", "("):
            items.append((self.start, self.assignment() if self.kind == "(" else self._plain()))
        if not (is_star or items):
            self.fail('"*", a variable, or "(expression AS ?name)"')
        if has_dataset:
            self._dataset()
        select = replace(self._body(self._where()), modifier=modifier)
        if is_star:
            if is_grouped(select):
                raise ParseError("SELECT * cannot be used with GROUP BY or an aggregate", start)
            return select
        select = replace(select, projection=tuple(item for _, item in items))
        _check_projection(select, [position for position, _ in items], self._bound)
        return select

    def _plain(self) -> n.Bind:
        variable = self.variable()
        return n.Bind(variable, variable)

    def _body(self, where: n.Group) -> n.Select:
        """Read what follows WHERE, and return a query that selects `*`."""
        self.may_aggregate = False
        keys: list[n.Bind | n.Expression] = []
        if self.accept("GROUP"):
            self.expect("BY")
            while not keys or self.kind in CONSTRAINTS or self.kind == "variable":
                keys.append(self._key())
        self.may_aggregate = True
        having = [self.constraint()] if self.accept("HAVING") else []
        while having and self.kind in CONSTRAINTS:
            having.append(self.constraint())
        order: list[n.OrderKey] = []
        if self.accept("ORDER"):
            self.expect("BY")
            while not order or self.kind in CONSTRAINTS or self.kind in ("variable", "ASC", "DESC"):
                order.append(self._order_key())
        counts: dict[str, int] = {}
        while self.kind in ("LIMIT", "OFFSET") and self.kind not in counts:
            keyword = self.advance().upper()
            if not (self.kind == "number" and self.text.isdigit()):
                self.fail("a whole number")
            counts[keyword] = min(int(self.advance().lstrip("0")[:20] or 0), _MAX_SLICE)
        values = self.values() if self.kind == "VALUES" else None
        select = n.Select(
            *((), where, "", tuple(keys), tuple(having), values, tuple(order)),
            *(counts.get("LIMIT"), counts.get("OFFSET", 0)),
        )
        return replace(select, projection=select_all(select))

    def _key(self) -> n.Bind | n.Expression:
        if self.kind == "variable":
            return self._plain()
        if not self.accept("("):
            return self.constraint()
        expression = self.expression()
        variable = self.variable() if self.accept("AS") else expression
        self.expect(")")
        return n.Bind(variable, expression) if isinstance(variable, ox.Variable) else expression

    def _order_key(self) -> n.OrderKey:
        if self.kind not in ("ASC", "DESC"):
            return n.OrderKey(self.variable() if self.kind == "variable" else self.constraint())
        is_descending = self.advance().upper() == "DESC"
        if self.kind != "(":
            self.fail('"("')
        return n.OrderKey(self.constraint(), is_descending)


def _check_projection(select: n.Select, positions: list[int], bound: set[ox.Variable]) -> None:
    """Raise ParseError if SELECT repeats or redefines a variable, or reads one that is grouped."""
    readable, has_groups = after_grouping(select), is_grouped(select)
    selected: set[ox.Variable] = set()
    for position, item in zip(positions, select.projection, strict=True):
        if item.variable in selected:
            raise ParseError(f"{item.variable} is selected twice", position)
        if not item.is_plain and item.variable in readable:
            raise ParseError(f"AS needs a new variable, not {item.variable}", position)
        if has_groups and (missing := _needed(item.expression) - readable - bound):
            name = min(map(str, missing))
            reason = (
                f"{name} is a variable that is unbound after grouping. Add it to GROUP BY, or put "
                "it in an aggregate such as SAMPLE"
            )
            raise ParseError(reason, position)
        selected.add(item.variable)
        readable.add(item.variable)


def _needed(expression: n.Expression) -> set[ox.Variable]:
    """Return the variables that an expression reads outside aggregates, and needs to be bound."""
    opaque = (n.Aggregate, n.Exists)
    calls = (each for each in walk(expression, opaque) if isinstance(each, n.Call))
    tolerant = tuple(call for call in calls if call.name in ("BOUND", "COALESCE"))
    return variables(expression, opaque) - variables(tolerant)
