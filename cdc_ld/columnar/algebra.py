"""The syntax tree for the subset of SPARQL that can be compiled to SQL."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


class Unsupported(Exception):
    """The query has to go to Oxigraph. The message says why."""


@dataclass(frozen=True, slots=True)
class Var:
    """A variable."""

    name: str
    """The name without `?`. For a blank node or a step within a path, it starts with a space."""


@dataclass(frozen=True, slots=True)
class Iri:
    """An absolute IRI."""

    value: str


@dataclass(frozen=True, slots=True)
class Constant:
    """A literal, as a Python value."""

    value: bool | int | Decimal | str | date


@dataclass(frozen=True, slots=True)
class Call:
    """An operator, function or cast, applied to its arguments."""

    name: str
    """An operator, the name of a built-in function in capitals, or a datatype to cast to."""
    arguments: tuple["Expression", ...]


@dataclass(frozen=True, slots=True, eq=False)
class Aggregate:
    """One use of an aggregate function. Its argument is None in COUNT(*)."""

    name: str
    argument: "Expression | None"
    is_distinct: bool


Term = Var | Iri | Constant
Expression = Term | Call | Aggregate
Triple = tuple[Var, str, Term]


@dataclass(frozen=True, slots=True)
class Triples:
    """A basic graph pattern."""

    triples: tuple[Triple, ...]


@dataclass(frozen=True, slots=True)
class Bind:
    """An expression and the variable that gets its value, in BIND, SELECT or GROUP BY."""

    name: str
    expression: Expression


@dataclass(frozen=True, slots=True)
class Values:
    """A VALUES block: its variables' names, and its rows."""

    names: tuple[str, ...]
    rows: tuple[tuple[Iri | Constant, ...], ...]


@dataclass(frozen=True, slots=True)
class Group:
    """A group graph pattern, `{ ... }`: its parts in order, and its filters."""

    parts: tuple["Triples | Bind | Values | Optional | Group | Select", ...]
    filters: tuple[Expression, ...] = ()


@dataclass(frozen=True, slots=True)
class Optional:
    """An OPTIONAL pattern."""

    group: Group


@dataclass(frozen=True, slots=True)
class Select:
    """A SELECT query or subquery."""

    projection: tuple[Bind, ...] | None
    """None for `*`. A plain variable is bound to itself."""
    where: Group
    is_distinct: bool
    keys: tuple[Bind, ...]
    """The items of GROUP BY."""
    having: tuple[Expression, ...]
    order: tuple[tuple[Expression, bool], ...]
    """The expressions of ORDER BY, each with whether it is descending."""
    limit: int | None
    offset: int
    aggregates: tuple[Aggregate, ...]

    @property
    def is_grouped(self) -> bool:
        """Return whether the query has GROUP BY or an aggregate."""
        return bool(self.keys or self.aggregates)

    @property
    def is_sliced(self) -> bool:
        """Return whether the query has LIMIT or OFFSET."""
        return self.limit is not None or self.offset > 0
