"""Parses triple patterns and property paths, and writes out their abbreviations."""

from dataclasses import dataclass, field
from functools import cached_property

import pyoxigraph as ox

from cdc_ld.algebra import nodes as n
from cdc_ld.algebra.parser.scanner import ParseError
from cdc_ld.algebra.parser.terms import IRIS, LITERALS, TermParser
from cdc_ld.model.vocabulary import expand

SUBJECTS = ("variable", "blank", "[", "(", "<<", "<<(", *IRIS, *LITERALS)
"""The kinds of token that can start a triple."""

_VERBS = ("variable", "A", "^", "!", "(", *IRIS)
_TYPE, _FIRST, _REST, _NIL, _REIFIES = (
    ox.NamedNode(expand(f"rdf:{name}")) for name in ("type", "first", "rest", "nil", "reifies")
)


@dataclass(slots=True, eq=False)
class Block:
    """The triples of one basic graph pattern or template, as they are read."""

    is_template: bool = False
    triples: list[n.Triple] = field(default_factory=list)


class TripleParser(TermParser):
    """A parser of terms that also reads triples."""

    @cached_property
    def _labels(self) -> dict[tuple[str, bool], tuple[ox.BlankNode, Block]]:
        """Return each labelled blank node, with the only block that may use it."""
        return {}

    def same_subject(self, block: Block) -> None:
        """Read a subject with its properties and their objects, and add the triples to `block`."""
        before = len(block.triples)
        subject = self._node(block)
        if len(block.triples) == before or self.kind in _VERBS:
            self._properties(subject, block)

    def _properties(self, subject: n.Term, block: Block) -> None:
        while True:
            is_simple = self.kind == "variable" or block.is_template
            if self.kind not in _VERBS:
                self.fail("a property")
            verb = self._verb() if is_simple else self._path()
            while True:
                position = len(block.triples)  # the triples of a nested object come after it
                block.triples.insert(position, triple := n.Triple(subject, verb, self._node(block)))
                self._annotations(triple, block)
                if not self.accept(","):
                    break
            if self.kind != ";":
                return
            while self.accept(";"):
                pass
            if self.kind not in _VERBS:
                return

    def _verb(self) -> ox.Variable | ox.NamedNode:
        return _TYPE if self.accept("A") else self.variable_or_iri()

    def _node(self, block: Block) -> n.Term:
        """Read a subject or an object."""
        if self.kind == "variable":
            return self.variable()
        if self.kind == "blank":
            key = (self.text, block.is_template)
            node, owner = self._labels.setdefault(key, (self.new_blank_node(), block))
            if owner is not block:
                reason = f"the blank node {self.text} is already used in another pattern"
                raise ParseError(reason, self.start)
            self.advance()
            return node
        if self.accept("["):
            node = self.new_blank_node()
            if self.kind != "]":
                self._properties(node, block)
            self.expect("]")
            return node
        if self.kind == "(":
            return self._collection(block)
        if self.kind == "<<(":
            return self.triple_term(block)
        if self.accept("<<"):
            triple = n.Triple(self._node(block), self._verb(), self._node(block))
            reifier = self._reifier(triple, block)
            self.expect(">>")
            return reifier
        return self.constant("a variable, an IRI or a value")

    def _collection(self, block: Block) -> n.Term:
        self.expect("(")
        items = []
        while not self.accept(")"):
            items.append(self._node(block))
        cells: list[n.Term] = [*(self.new_blank_node() for _ in items), _NIL]
        for cell, item, rest in zip(cells, items, cells[1:], strict=False):
            block.triples += [n.Triple(cell, _FIRST, item), n.Triple(cell, _REST, rest)]
        return cells[0]

    def triple_term(self, block: Block) -> n.Triple:
        """Read a triple term of SPARQL 1.2."""
        self.expect("<<(")
        triple = n.Triple(self._node(block), self._verb(), self._node(block))
        self.expect(")>>")
        return triple

    def _reifier(self, triple: n.Triple, block: Block) -> n.Term:
        if isinstance(triple.predicate, n.Path):
            raise ParseError("a triple with a property path cannot be annotated", self.start)
        is_named = self.accept("~") and self.kind in ("variable", "blank", "[", *IRIS)
        reifier = self._node(block) if is_named else self.new_blank_node()
        block.triples.append(n.Triple(reifier, _REIFIES, triple))
        return reifier

    def _annotations(self, triple: n.Triple, block: Block) -> None:
        while self.kind in ("~", "{|"):
            reifier = self._reifier(triple, block)
            if self.accept("{|"):
                self._properties(reifier, block)
                self.expect("|}")

    def _path(self) -> ox.NamedNode | n.Path:
        choices: list[ox.NamedNode | n.Path] = []
        while not choices or self.accept("|"):
            steps = [self._step()]
            while self.accept("/"):
                steps.append(self._step())
            choices.append(steps[0] if len(steps) == 1 else n.Path("/", tuple(steps)))
        return choices[0] if len(choices) == 1 else n.Path("|", tuple(choices))

    def _step(self) -> ox.NamedNode | n.Path:
        is_inverse = self.accept("^")
        step: ox.NamedNode | n.Path
        if self.accept("!"):
            step = n.Path("!", self._excluded())
        elif self.accept("("):
            step = self._path()
            self.expect(")")
        else:
            step = self._property()
        for operator in ("*", "+", "?"):
            if not self.is_at_signed_number() and self.accept(operator):
                step = n.Path(operator, (step,))
                break
        return n.Path("^", (step,)) if is_inverse else step

    def _property(self) -> ox.NamedNode:
        if self.kind not in ("A", *IRIS):
            self.fail("a property")
        return _TYPE if self.accept("A") else self.iri()

    def _excluded(self) -> tuple[ox.NamedNode | n.Path, ...]:
        def one() -> ox.NamedNode | n.Path:
            return n.Path("^", (self._property(),)) if self.accept("^") else self._property()

        if not self.accept("("):
            return (one(),)
        listed = [] if self.kind == ")" else [one()]
        while listed and self.accept("|"):
            listed.append(one())
        self.expect(")")
        return tuple(listed)
