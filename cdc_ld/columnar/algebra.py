"""The part of SPARQL that can be compiled."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal


class Unsupported(Exception):
    """The query has to go to Oxigraph. The message says why."""


@dataclass(frozen=True, slots=True)
class Var:
    name: str
    """That of a blank node, or of a step within a path, starts with a space."""


@dataclass(frozen=True, slots=True)
class Iri:
    value: str


@dataclass(frozen=True, slots=True)
class Constant:
    value: bool | int | Decimal | str | date


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    """An operator, the name of a built-in function in capitals, or a datatype to cast to."""
    arguments: tuple["Expression", ...]


@dataclass(frozen=True, slots=True, eq=False)
class Aggregate:
    name: str
    argument: "Expression | None"
    is_distinct: bool


Term = Var | Iri | Constant
Expression = Term | Call | Aggregate
Triple = tuple[Var, str, Term]


@dataclass(frozen=True, slots=True)
class Triples:
    triples: tuple[Triple, ...]


@dataclass(frozen=True, slots=True)
class Bind:
    name: str
    expression: Expression


@dataclass(frozen=True, slots=True)
class Values:
    names: tuple[str, ...]
    rows: tuple[tuple[Iri | Constant, ...], ...]


@dataclass(frozen=True, slots=True)
class Group:
    parts: tuple["Triples | Bind | Values | Optional | Group | Select", ...]
    filters: tuple[Expression, ...] = ()


@dataclass(frozen=True, slots=True)
class Optional:
    group: Group


@dataclass(frozen=True, slots=True)
class Select:
    projection: tuple[Bind, ...] | None
    """None for `*`. A plain variable is bound to itself."""
    where: Group
    is_distinct: bool
    keys: tuple[Bind, ...]
    having: tuple[Expression, ...]
    order: tuple[tuple[Expression, bool], ...]
    """Each with whether it descends."""
    limit: int | None
    offset: int
    aggregates: tuple[Aggregate, ...]

    @property
    def is_grouped(self) -> bool:
        return bool(self.keys or self.aggregates)

    @property
    def is_sliced(self) -> bool:
        return self.limit is not None or self.offset > 0
