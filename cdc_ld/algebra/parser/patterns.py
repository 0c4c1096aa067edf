"""Parses graph patterns: what stands between `{` and `}`."""

import re
from abc import abstractmethod

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.parser.expressions import ExpressionParser
from cdc_ld.algebra.parser.scanner import ParseError
from cdc_ld.algebra.parser.triples import SUBJECTS, Block
from cdc_ld.algebra.traversal import in_scope

_WRAPPERS: dict[str, type[n.Optional | n.Minus | n.Lateral]] = {
    "OPTIONAL": n.Optional,
    "MINUS": n.Minus,
    "LATERAL": n.Lateral,
}
# A keyword may touch the prefixed name after it, as in `GRAPH:g {` and `FILTER:f(`.
_GLUED_KEYWORD = re.compile(
    r"(?ai:GRAPH|SERVICE)(?=[^\s#{]*+(?:\s|#.*+)*+\{)|(?ai:FILTER)(?=\S*\()"
)


class PatternParser(ExpressionParser):
    """A parser of expressions that also reads graph patterns."""

    @abstractmethod
    def subquery(self) -> n.Select:
        """Read a SELECT that stands in a group."""

    def group(self) -> n.Group:
        """Read a group graph pattern."""
        self.expect("{")
        outside, self.may_aggregate = self.may_aggregate, False
        group = n.Group((self.subquery(),)) if self.kind == "SELECT" else self._parts()
        self.may_aggregate = outside
        self.expect("}")
        return group

    def _parts(self) -> n.Group:
        parts: list[n.Pattern] = []
        filters: list[n.Expression] = []
        block, is_separated = Block(), True
        scope: set[ox.Variable] = set()
        counted = 0  # the parts whose variables are in `scope`
        while self.kind != "}":
            self._split_keyword()
            if self.kind in SUBJECTS and is_separated:
                self.same_subject(block)
                is_separated = self.accept(".")
                continue
            if self.accept("FILTER"):  # it does not end a basic graph pattern
                filters.append(self.constraint())
            else:
                parts += [n.Triples(tuple(block.triples))] if block.triples else []
                block, start, part = Block(), self.start, self._part(is_separated)
                if isinstance(part, n.Bind):
                    scope |= in_scope(n.Group(tuple(parts[counted:])))
                    counted = len(parts)
                    if part.variable in scope:
                        raise ParseError(f"BIND needs a new variable, not {part.variable}", start)
                parts.append(part)
            self.accept(".")
            is_separated = True
        parts += [n.Triples(tuple(block.triples))] if block.triples else []
        return n.Group(tuple(parts), tuple(filters))

    def _split_keyword(self) -> None:
        if self.kind == "name" and (found := _GLUED_KEYWORD.match(self.source, self.start)):
            is_declared = self.text.partition(":")[0] in self.prefixes
            if found[0].upper() == "SERVICE" or not is_declared:
                self.kind, self.text, self.end = found[0].upper(), found[0], found.end()

    def _part(self, is_separated: bool) -> n.Pattern:
        if self.kind in _WRAPPERS:
            return _WRAPPERS[self.advance().upper()](self.group())
        if self.accept("GRAPH"):
            return n.Graph(self.variable_or_iri(), self.group())
        if self.accept("SERVICE"):
            is_silent = self.accept("SILENT")
            return n.Service(self.variable_or_iri(), self.group(), is_silent)
        if self.accept("BIND"):
            return self.assignment()
        if self.kind == "VALUES":
            return self.values()
        if self.kind != "{":
            self.fail('a triple, a keyword or "}"' if is_separated else '".", ";" or "}"')
        groups = [self.group()]
        while self.accept("UNION"):
            groups.append(self.group())
        return groups[0] if len(groups) == 1 else n.Union(tuple(groups))

    def assignment(self) -> n.Bind:
        """Read `(expression AS ?variable)`."""
        self.expect("(")
        expression = self.expression()
        self.expect("AS")
        start, variable = self.start, self.variable()
        self.expect(")")
        if expression == variable:
            raise ParseError(f"AS needs a new variable, not {variable}", start)
        return n.Bind(variable, expression)

    def values(self) -> n.Values:
        """Read a VALUES block."""
        start = self.start
        self.expect("VALUES")
        has_brackets = self.accept("(")
        variables = [] if has_brackets else [self.variable()]
        while has_brackets and not self.accept(")"):
            variables.append(self.variable())
        if len(set(variables)) < len(variables):
            raise ParseError("VALUES names a variable twice", start)
        self.expect("{")
        rows = []
        while not self.accept("}"):
            rows.append(self._row(len(variables)) if has_brackets else (self._cell(),))
        return n.Values(tuple(variables), tuple(rows))

    def _row(self, length: int) -> tuple[n.Constant | n.Triple | None, ...]:
        start, cells = self.start, []
        self.expect("(")
        while not self.accept(")"):
            cells.append(self._cell())
        if len(cells) != length:
            raise ParseError(f"this row of VALUES has {len(cells)} of {length} values", start)
        return tuple(cells)

    def _cell(self) -> n.Constant | n.Triple | None:
        if self.kind == "<<(":
            return self.triple_term_without((ox.BlankNode, ox.Variable))
        return None if self.accept("UNDEF") else self.constant("a value or UNDEF")
