"""Parses the part of SPARQL that can be compiled. Any other text is Unsupported.

It need not tell valid from invalid, because Oxigraph parses the query too. rdflib's parser would
take longer than the query does, and its algebra changes answers: it drops FILTER(false), takes
the zone off a date, and turns a tab in a string into spaces.
"""

from collections.abc import Callable, Iterator
from typing import Any

from cdc_ld.columnar import algebra as a
from cdc_ld.columnar.algebra import Unsupported
from cdc_ld.columnar.scanner import IRI, PREFIX, VARIABLE, Scanner
from cdc_ld.kinds.daily.terms import FACILITY_ID
from cdc_ld.model.vocabulary import RDF

_FUNCTIONS = "BOUND|IF|COALESCE|YEAR|MONTH|DAY|ABS|ROUND|FLOOR|CEIL|CONCAT|SUBSTR|CONTAINS|STR\\w*"
_CLAUSES = r"(?i:HAVING|ORDER|LIMIT|OFFSET)[\s(]|\}|\Z"


def parse(text: str) -> a.Select:
    """Return the syntax tree of a SELECT query, or raise Unsupported."""
    parser = _Parser(text)
    while parser.keyword("PREFIX"):
        name = parser.expect(PREFIX)[1] or ""
        parser.prefixes[name] = parser.expect(IRI)[1]
    if not parser.keyword("SELECT"):
        raise Unsupported("not a SELECT")
    query = parser.select()
    parser.expect(r"\Z")
    return query


class _Parser(Scanner):
    """A recursive-descent parser, with one method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        super().__init__(text)
        self._aggregates: list[a.Aggregate] = []

    def select(self) -> a.Select:
        """Parse a query or subquery, from just after its SELECT keyword."""
        outer, self._aggregates = self._aggregates, []
        is_distinct, projection = bool(self.keyword("DISTINCT")), []
        if not self.accept(r"\*"):
            projection = [self._named() for _ in self._until(r"(?i:WHERE)|\{")]
        self.keyword("WHERE")
        where = self._group()
        keys = [self._named() for _ in self._clause(r"GROUP\s+BY")]
        having = [self._primary() for _ in self._clause("HAVING")]
        order = [self._ordering() for _ in self._clause(r"ORDER\s+BY")]
        window = {}
        while word := self.keyword("LIMIT|OFFSET"):
            window[word] = int(self.expect("[0-9]{1,15}")[0])
        aggregates, self._aggregates = self._aggregates, outer
        return a.Select(
            projection=tuple(projection) or None,
            where=where,
            is_distinct=is_distinct,
            keys=tuple(keys),
            having=tuple(having),
            order=tuple(order),
            limit=window.get("LIMIT"),
            offset=window.get("OFFSET", 0),
            aggregates=tuple(aggregates),
        )

    def _until(self, end: str) -> Iterator[None]:
        while not self.peek(end):
            yield

    def _clause(self, words: str) -> Iterator[None]:
        return self._until(_CLAUSES) if self.keyword(words) else iter(())

    def _named(self) -> a.Bind:
        """Parse an item of SELECT or GROUP BY, or the argument of BIND."""
        if found := self.accept(VARIABLE):
            return a.Bind(found[1], a.Var(found[1]))
        if not self.accept(r"\("):
            return a.Bind(self.fresh_variable().name, self._primary())
        expression = self._expression()
        name = self.expect(VARIABLE)[1] if self.keyword("AS") else self.fresh_variable().name
        self.expect(r"\)")
        return a.Bind(name, expression)

    def _ordering(self) -> tuple[a.Expression, bool]:
        descends = self.keyword("ASC|DESC") == "DESC"
        return self._primary(), descends

    def _group(self) -> a.Group:
        self.expect(r"\{")
        parts: list[Any] = []
        filters = []
        while not self.accept(r"\}"):
            match self.keyword("SELECT|FILTER|OPTIONAL|BIND|VALUES"):
                case "SELECT":
                    parts.append(self.select())
                case "FILTER":
                    filters.append(self._primary())
                case "OPTIONAL":
                    parts.append(a.Optional(self._group()))
                case "BIND":
                    parts.append(self._named())
                case "VALUES":
                    parts.append(self._values())
                case _ if self.peek(r"\{"):
                    parts.append(self._group())
                case _:
                    follows = parts and isinstance(parts[-1], a.Triples)
                    triples = list(parts.pop().triples) if follows else []
                    subject = self._node(triples)
                    if not self.peek("[.}]"):
                        self._properties(subject, triples)
                    parts.append(a.Triples(tuple(triples)))
            self.accept(r"\.(?![0-9])")
        return a.Group(tuple(parts), tuple(filters))

    def _node(self, triples: list[a.Triple]) -> a.Term:
        if not self.accept(r"\["):
            return self.term()
        blank = self.fresh_variable()
        if not self.peek(r"\]"):
            self._properties(blank, triples)
        self.expect(r"\]")
        return blank

    def _properties(self, subject: a.Term, triples: list[a.Triple]) -> None:
        while True:
            steps = self._separated("/", self._step)
            for target in self._separated(",", lambda: self._node(triples)):
                nodes = [subject, *(self.fresh_variable() for _ in steps[1:]), target]
                for (is_inverse, predicate), start, end in zip(
                    steps, nodes, nodes[1:], strict=False
                ):
                    start, end = (end, start) if is_inverse else (start, end)
                    is_one_hospital = predicate == FACILITY_ID.iri and isinstance(end, a.Constant)
                    if is_one_hospital or not isinstance(start, a.Var):
                        raise Unsupported("a lookup, which is quicker in Oxigraph")
                    triples.append((start, predicate, end))
            if not self.accept(";") or self.peek(r"[.}\]]"):
                return

    def _step(self) -> tuple[bool, str]:
        is_inverse = bool(self.accept(r"\^"))
        return is_inverse, RDF.type if self.accept(r"a(?=[\s<])") else self.iri().value

    def _separated(self, separator: str, read: Callable[[], Any]) -> list[Any]:
        items = [read()]
        while self.accept(separator):
            items.append(read())
        return items

    def _values(self) -> a.Values:
        def row() -> tuple[Any, ...]:
            if not is_wide:
                return (self.term(),)
            self.expect(r"\(")
            cells = tuple(self.term() for _ in self._until(r"\)"))
            self.expect(r"\)")
            return cells

        is_wide = self.peek(r"\(")
        names = tuple(variable.name for variable in row() if isinstance(variable, a.Var))
        self.expect(r"\{")
        rows = tuple(row() for _ in self._until(r"\}"))
        self.expect(r"\}")
        if not names or not rows:
            raise Unsupported("empty VALUES")
        return a.Values(names, rows)

    def _expression(self) -> a.Expression:
        def joined(operator: str, operands: list[a.Expression]) -> a.Expression:
            return operands[0] if len(operands) == 1 else a.Call(operator, tuple(operands))

        def conjunction() -> a.Expression:
            return joined("&&", self._separated("&&", self._comparison))

        return joined("||", self._separated(r"\|\|", conjunction))

    def _comparison(self) -> a.Expression:
        left = self._sum()
        if operator := self.accept("[<>!]=|[<>=]"):
            return a.Call(operator[0], (left, self._sum()))
        if word := self.keyword(r"(NOT\s+)?IN"):
            is_in = a.Call("||", tuple(a.Call("=", (left, option)) for option in self._arguments()))
            return is_in if word == "IN" else a.Call("!", (is_in,))
        return left

    def _sum(self) -> a.Expression:
        return self._chain("[+-]", lambda: self._chain("[*/]", self._unary))

    def _chain(self, operators: str, operand: Callable[[], a.Expression]) -> a.Expression:
        result = operand()
        while operator := self.accept(operators):
            result = a.Call(operator[0], (result, operand()))
        return result

    def _unary(self) -> a.Expression:
        if operator := self.accept("!|-(?![0-9])"):
            return a.Call("!" if operator[0] == "!" else "negate", (self._primary(),))
        return self._primary()

    def _primary(self) -> a.Expression:
        if self.accept(r"\("):
            inner = self._expression()
            self.expect(r"\)")
            return inner
        if name := self.keyword("COUNT|SUM|AVG|MIN|MAX"):
            self.expect(r"\(")
            is_distinct = bool(self.keyword("DISTINCT"))
            argument = None if self.accept(r"\*") else self._expression()
            self.expect(r"\)")
            self._aggregates.append(a.Aggregate(name, argument, is_distinct))
            return self._aggregates[-1]
        if name := self.keyword(_FUNCTIONS):
            return a.Call(name, self._arguments())
        term = self.term()
        if isinstance(term, a.Iri) and self.peek(r"\("):
            return a.Call(term.value, self._arguments())
        return term

    def _arguments(self) -> tuple[a.Expression, ...]:
        self.expect(r"\(")
        arguments = self._separated(",", self._expression)
        self.expect(r"\)")
        return tuple(arguments)
