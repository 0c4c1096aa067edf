"""Parses expressions."""

from abc import ABC, abstractmethod

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.names import AGGREGATES, BUILT_INS, COMPARISONS, STATISTICS
from cdc_ld.algebra.parser.scanner import ParseError
from cdc_ld.algebra.parser.terms import IRIS
from cdc_ld.algebra.parser.triples import Block, TripleParser
from cdc_ld.algebra.traversal import walk

CONSTRAINTS = frozenset(("(", "EXISTS", "NOT", *IRIS, *BUILT_INS, *AGGREGATES))
"""The kinds of token that can start what follows FILTER, HAVING, GROUP BY or ORDER BY."""

_SYNONYMS = {"URI": "IRI", "ISURI": "ISIRI"}


class ExpressionParser(TripleParser, ABC):
    """A parser of triples that also reads expressions."""

    may_aggregate = False
    """Whether an aggregate is allowed at this place in the query."""

    @abstractmethod
    def group(self) -> n.Group:
        """Read a group graph pattern."""

    def expression(self) -> n.Expression:
        """Read an expression."""
        choices: list[n.Expression] = []
        while not choices or self.accept("||"):
            tests = [self._comparison()]
            while self.accept("&&"):
                tests.append(self._comparison())
            choices.append(tests[0] if len(tests) == 1 else n.Call("&&", tuple(tests)))
        return choices[0] if len(choices) == 1 else n.Call("||", tuple(choices))

    def constraint(self) -> n.Expression:
        """Read an expression in brackets, or a function call."""
        if self.kind not in CONSTRAINTS:
            self.fail("an expression in brackets")
        is_iri, expression = self.kind in IRIS, self._primary()
        if is_iri and isinstance(expression, ox.NamedNode):
            self.fail('"("')
        return expression

    def _comparison(self) -> n.Expression:
        left = self._chain(("+", "-"))
        if self.kind == "iri":  # after an operand it is less-than, as in `?a<?b&&?b>0`
            operator = "<=" if self.text.startswith("<=") else "<"
            self.scan(self.start + len(operator))
            return n.Call(operator, (left, self._chain(("+", "-"))))
        if self.kind in COMPARISONS:
            return n.Call(self.advance(), (left, self._chain(("+", "-"))))
        if self.kind not in ("IN", "NOT"):
            return left
        is_negated = self.accept("NOT")
        self.expect("IN")
        test = n.Call("IN", (left, *self._arguments()))
        return n.Call("!", (test,)) if is_negated else test

    def _chain(self, operators: tuple[str, str]) -> n.Expression:
        """Read a sum, whose operands are products, or else a product."""
        is_sum = "+" in operators
        first = self._chain(("*", "/")) if is_sum else self._unary()
        steps = []
        while self.kind in operators:
            steps.append((self.advance(), self._chain(("*", "/")) if is_sum else self._unary()))
        return n.Arithmetic(first, tuple(steps)) if steps else first

    def _unary(self) -> n.Expression:
        if self.kind not in ("!", "+", "-") or self.is_at_signed_number():
            return self._primary()
        symbol = self.advance()
        self.nest(level := int(self.kind in ("!", "+", "-")))  # a run of signs is nesting too
        call = n.Call(symbol, (self._unary(),))
        self.nest(-level)
        return call

    def _primary(self) -> n.Expression:
        start = self.start
        if self.kind == "variable":
            return self.variable()
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.kind in BUILT_INS:
            return self._built_in()
        if self.kind in AGGREGATES:
            return self._aggregate(self.advance().upper(), start)
        if self.kind in ("NOT", "EXISTS"):
            is_negated = self.accept("NOT")
            self.expect("EXISTS")
            test = n.Exists(self.group())
            return n.Call("!", (test,)) if is_negated else test
        if self.kind == "<<(":
            return self.triple_term_without((ox.BlankNode,))
        constant = self.constant("an expression")
        if isinstance(constant, ox.Literal) or self.kind != "(":
            return constant
        if constant.value in STATISTICS:
            return self._aggregate(constant.value, start)
        return n.Call(constant.value, self._arguments())

    def triple_term_without(self, forbidden: tuple[type, ...]) -> n.Triple:
        """Read a triple term that has no terms of these types."""
        start, triple = self.start, self.triple_term(Block())
        if any(isinstance(term, forbidden) for term in walk(triple)):
            raise ParseError("this triple term has a term that is not allowed here", start)
        return triple

    def _arguments(self) -> tuple[n.Expression, ...]:
        self.expect("(")
        arguments = [] if self.kind == ")" else [self.expression()]
        while arguments and self.accept(","):
            arguments.append(self.expression())
        self.expect(")", '"," or ")"')
        return tuple(arguments)

    def _built_in(self) -> n.Call:
        start, name = self.start, self.advance().upper()
        arguments, (least, most) = self._arguments(), BUILT_INS[name]
        if not least <= len(arguments) <= most:
            wanted = f"{least}" if least == most else f"{least} or {most}"
            raise ParseError(f"{name} takes {wanted} argument{'s' * (most != 1)}", start)
        if name == "BOUND" and not isinstance(arguments[0], ox.Variable):
            raise ParseError("BOUND takes a variable", start)
        return n.Call(_SYNONYMS.get(name, name), arguments)

    def _aggregate(self, name: str, start: int) -> n.Aggregate:
        if not self.may_aggregate:
            reason = "an aggregate is allowed only in SELECT, HAVING and ORDER BY, not in another"
            raise ParseError(reason, start)
        self.expect("(")
        is_distinct, separator = self.accept("DISTINCT"), " "
        self.may_aggregate = False
        argument = None if name == "COUNT" and self.accept("*") else self.expression()
        self.may_aggregate = True
        if name == "GROUP_CONCAT" and self.accept(";"):
            self.expect("SEPARATOR")
            self.expect("=")
            separator = self.string()
        self.expect(")")
        return n.Aggregate(name, argument, is_distinct, separator)
