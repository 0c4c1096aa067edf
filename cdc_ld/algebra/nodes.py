"""The nodes of a parsed query. RDF terms and variables are pyoxigraph's."""

from dataclasses import dataclass
from typing import Literal

import pyoxigraph as ox

from cdc_ld.model.vocabulary import XSD


@dataclass(frozen=True, slots=True)
class Triple:
    """A triple pattern. Inside another triple or an expression, it is a SPARQL 1.2 triple term."""

    subject: "Term"
    predicate: "ox.Variable | ox.NamedNode | Path"
    object: "Term"


Constant = ox.NamedNode | ox.Literal
Term = ox.Variable | ox.BlankNode | Constant | Triple


@dataclass(frozen=True, slots=True)
class Path:
    """A property path that is more than one IRI."""

    operator: Literal["/", "|", "^", "*", "+", "?", "!"]
    parts: tuple["ox.NamedNode | Path", ...]


@dataclass(frozen=True, slots=True)
class Call:
    """A function or an operator, applied to its arguments.

    `||` and `&&` take any number of arguments. `IN` takes the value and then the list. `+` and `-`
    are the signs, because sums and products are `Arithmetic`.
    """

    name: str
    """An operator, the name of a built-in function in capitals, or a function's IRI."""
    arguments: tuple["Expression", ...]


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """A chain of `+` and `-`, or of `*` and `/`, which is worked out from left to right."""

    first: "Expression"
    steps: tuple[tuple[str, "Expression"], ...]


@dataclass(frozen=True, slots=True)
class Exists:
    """An EXISTS test. NOT EXISTS is `!` applied to one."""

    group: "Group"


@dataclass(frozen=True, slots=True)
class Aggregate:
    """A use of an aggregate function. Its argument is None in COUNT(*)."""

    name: str
    """The name of a built-in aggregate in capitals, or an aggregate's IRI."""
    argument: "Expression | None"
    is_distinct: bool = False
    separator: str = " "


Expression = ox.Variable | Constant | Triple | Call | Arithmetic | Exists | Aggregate


@dataclass(frozen=True, slots=True)
class Triples:
    """A basic graph pattern, which may have property paths."""

    triples: tuple[Triple, ...]


@dataclass(frozen=True, slots=True)
class Bind:
    """An expression and the variable that gets its value, in BIND, SELECT or GROUP BY."""

    variable: ox.Variable
    expression: Expression

    @property
    def is_plain(self) -> bool:
        """Return whether this is only a variable, with no AS."""
        return self.expression == self.variable


@dataclass(frozen=True, slots=True)
class Values:
    """A VALUES block. None in a row is UNDEF."""

    variables: tuple[ox.Variable, ...]
    rows: tuple[tuple[Constant | Triple | None, ...], ...]


@dataclass(frozen=True, slots=True)
class Group:
    """A group graph pattern, `{ ... }`: its parts in order, and its filters."""

    parts: tuple["Pattern", ...] = ()
    filters: tuple[Expression, ...] = ()


@dataclass(frozen=True, slots=True)
class Optional:
    """An OPTIONAL pattern."""

    group: Group


@dataclass(frozen=True, slots=True)
class Minus:
    """A MINUS pattern."""

    group: Group


@dataclass(frozen=True, slots=True)
class Lateral:
    """A LATERAL pattern, which is an extension that Oxigraph has."""

    group: Group


@dataclass(frozen=True, slots=True)
class Union:
    """Two or more groups with UNION between them."""

    groups: tuple[Group, ...]


@dataclass(frozen=True, slots=True)
class Graph:
    """A GRAPH pattern."""

    name: ox.Variable | ox.NamedNode
    group: Group


@dataclass(frozen=True, slots=True)
class Service:
    """A SERVICE pattern."""

    name: ox.Variable | ox.NamedNode
    group: Group
    is_silent: bool = False


@dataclass(frozen=True, slots=True)
class OrderKey:
    """One item of ORDER BY."""

    expression: Expression
    is_descending: bool = False


@dataclass(frozen=True, slots=True)
class Select:
    """A pattern with its solution modifiers: a subquery, or the body of any query."""

    projection: tuple[Bind, ...]
    """What is selected. `*` is written out as the variables in scope, in alphabetical order."""
    where: Group
    modifier: Literal["", "DISTINCT", "REDUCED"] = ""
    keys: tuple[Bind | Expression, ...] = ()
    """The items of GROUP BY. A variable is a plain `Bind`."""
    having: tuple[Expression, ...] = ()
    values: Values | None = None
    """The closing VALUES, which is joined after grouping."""
    order: tuple[OrderKey, ...] = ()
    limit: int | None = None
    offset: int = 0

    @property
    def is_sliced(self) -> bool:
        """Return whether there is a LIMIT or an OFFSET."""
        return self.limit is not None or self.offset > 0


Pattern = (
    Triples | Bind | Values | Group | Optional | Minus | Lateral | Union | Graph | Service | Select
)


@dataclass(frozen=True, slots=True)
class ParsedQuery:
    """A whole query."""

    form: Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]
    select: Select
    """In any form but SELECT, its projection is `*`."""
    template: tuple[Triple, ...] = ()
    described: tuple[ox.Variable | ox.NamedNode, ...] = ()
    default_graphs: tuple[ox.NamedNode, ...] = ()
    named_graphs: tuple[ox.NamedNode, ...] = ()
    base: str | None = None
    """The base IRI. Only the function IRI still needs it."""

    @property
    def has_dataset(self) -> bool:
        """Return whether the query has FROM or FROM NAMED."""
        return bool(self.default_graphs or self.named_graphs)


def typed(text: str, datatype: str) -> ox.Literal:
    """Return the literal that has this text and the datatype with this IRI."""
    return ox.Literal(text, datatype=ox.NamedNode(datatype))


TRUE, FALSE = typed("true", XSD.boolean), typed("false", XSD.boolean)
