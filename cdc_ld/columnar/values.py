"""Represents SPARQL values in SQL. Types are known when compiling; NULL is unbound or an error."""

import enum
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from cdc_ld.columnar.algebra import Constant, Iri, Unsupported
from cdc_ld.kinds.registry import DAILY
from cdc_ld.kinds.weekly import WEEKLY
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.vocabulary import XSD

ONE = f"{10**18}::HUGEINT"
"""SQL for the decimal 1. As in Oxigraph, a decimal is a 128-bit multiple of 10^-18."""

FALL_BACK = "error('left to Oxigraph')"
"""SQL that fails at run time, for a case that shows only then. Oxigraph then runs the query."""


class Type(enum.Enum):
    """The type of a value: a literal's datatype, or the type of resource that an IRI names."""

    INTEGER = XSD.integer
    DECIMAL = XSD.decimal
    STRING = XSD.string
    DATE = XSD.date
    BOOLEAN = XSD.boolean
    # In SQL an IRI is a hospital's id, and a report's day. These are the IRI's text after the id.
    HOSPITAL = ""
    ADDRESS = "#address"
    POSITION = "#geo"
    RECORD = f"/{DAILY.segment}/"
    SUMMARY = f"/{WEEKLY.segment}/"

    @property
    def is_iri(self) -> bool:
        """Return whether values of this type are IRIs."""
        return not self.value.startswith("http")

    @property
    def is_number(self) -> bool:
        """Return whether this type is integer or decimal."""
        return self in (Type.INTEGER, Type.DECIMAL)


@dataclass(frozen=True, slots=True)
class Value:
    """A typed SQL expression that stands for a SPARQL value."""

    type: Type
    parts: tuple[str, ...]
    """The SQL. A report has two parts, its hospital and its day, which are NULL together."""
    is_certain: bool = False
    """Whether it is bound in every row, that is, never NULL."""

    @property
    def sql(self) -> str:
        """Return the SQL of the first part, which is the only part unless this is a report."""
        return self.parts[0]


def value(type: Type, sql: str, is_certain: bool = False) -> Value:
    """Return a `Value` for one SQL expression. Raise Unsupported if the SQL has grown too long."""
    if len(sql) > 20_000:  # an operand may be written out several times, at each level
        raise Unsupported("too long an expression")
    return Value(type, (f"({sql})",), is_certain)


@dataclass(slots=True)
class Parameters:
    """The constants of a query, which are passed as SQL parameters and never as SQL text."""

    iris: SiteIris
    bound: dict[str, Any] = field(default_factory=dict)

    def bind(self, given: Any, sql_type: str) -> str:
        """Add a parameter, and return the SQL that refers to it."""
        name = f"p{len(self.bound)}_"
        self.bound[name] = given
        return f"${name}::{sql_type}"

    def constant(self, term: Constant | Iri) -> Value:
        """Return a literal, or a hospital's IRI, as a `Value` that refers to a parameter."""
        if isinstance(term, Iri):
            hospital_id = term.value.removeprefix(self.iris.hospital(""))
            if not hospital_id.replace("-", "").replace("_", "").isalnum():
                raise Unsupported("an IRI that is no hospital's")
            return value(Type.HOSPITAL, self.bind(hospital_id, "VARCHAR"), True)
        given = term.value
        if isinstance(given, Decimal):
            whole, _, fraction = decimal_text(given).partition(".")
            return value(Type.DECIMAL, self.bind(whole + fraction.ljust(18, "0"), "HUGEINT"), True)
        type, sql_type = _CONSTANTS[given.__class__]
        return value(type, self.bind(given, sql_type), True)

    def text(self, of: Value) -> str:
        """Return SQL for a value's canonical text, which is what STR gives."""
        if of.type.is_iri:
            start = self.bind(self.iris.hospital(""), "VARCHAR")
            day = [f"{part}::VARCHAR" for part in of.parts[1:]]
            return " || ".join([start, of.sql, f"'{of.type.value}'", *day])
        if of.type is not Type.DECIMAL:
            return f"{of.sql}::VARCHAR"
        fraction = f"rtrim(rtrim('.' || lpad((abs({of.sql}) % {ONE})::VARCHAR, 18, '0'), '0'), '.')"
        return f"if({of.sql} < 0, '-', '') || (abs({of.sql}) // {ONE})::VARCHAR || {fraction}"

    def term(self, of: Value) -> str:
        """Return SQL for a value in SPARQL's TSV format. Stored text has no control characters."""
        text = self.text(of)
        if of.type.is_iri:
            return f"'<' || {text} || '>'"
        if of.type is Type.STRING:
            return rf"""'"' || replace(replace({text}, '\', '\\'), '"', '\"') || '"'"""
        if of.type is Type.INTEGER:
            return text
        return f"""'"' || {text} || '"^^<{of.type.value}>'"""


_CONSTANTS: dict[Any, tuple[Type, str]] = {
    bool: (Type.BOOLEAN, "BOOLEAN"),
    int: (Type.INTEGER, "BIGINT"),
    str: (Type.STRING, "VARCHAR"),
    date: (Type.DATE, "DATE"),
}
