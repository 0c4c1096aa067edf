"""A SPARQL value in SQL. Its type is known beforehand, and NULL is unbound or an error."""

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
"""A decimal is a 128-bit count of 10^-18, as it is in Oxigraph, so no digit is lost."""

GIVE_UP = "error('left to Oxigraph')"
"""For a case that shows only when the query runs. The whole query then goes to Oxigraph."""


class Type(enum.Enum):
    INTEGER = XSD.integer
    DECIMAL = XSD.decimal
    STRING = XSD.string
    DATE = XSD.date
    BOOLEAN = XSD.boolean
    # An IRI is held as its hospital's id, and its day if it has one. This is what follows the id.
    HOSPITAL = ""
    ADDRESS = "#address"
    POSITION = "#geo"
    RECORD = f"/{DAILY.segment}/"
    SUMMARY = f"/{WEEKLY.segment}/"

    @property
    def is_iri(self) -> bool:
        return not self.value.startswith("http")

    @property
    def is_number(self) -> bool:
        return self in (Type.INTEGER, Type.DECIMAL)


@dataclass(frozen=True, slots=True)
class Value:
    type: Type
    parts: tuple[str, ...]
    """SQL. A report has two parts, which are NULL together."""
    is_certain: bool = False
    """It is never NULL."""

    @property
    def sql(self) -> str:
        return self.parts[0]


def value(type: Type, sql: str, is_certain: bool = False) -> Value:
    if len(sql) > 20_000:  # an operand may be written out several times, at each level
        raise Unsupported("too long an expression")
    return Value(type, (f"({sql})",), is_certain)


@dataclass(slots=True)
class Parameters:
    """The query's own values. None of them is ever written into the SQL."""

    iris: SiteIris
    bound: dict[str, Any] = field(default_factory=dict)

    def bind(self, given: Any, sql_type: str) -> str:
        name = f"p{len(self.bound)}_"
        self.bound[name] = given
        return f"${name}::{sql_type}"

    def constant(self, term: Constant | Iri) -> Value:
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
        """SQL for the value's canonical text, which is what STR gives."""
        if of.type.is_iri:
            start = self.bind(self.iris.hospital(""), "VARCHAR")
            day = [f"{part}::VARCHAR" for part in of.parts[1:]]
            return " || ".join([start, of.sql, f"'{of.type.value}'", *day])
        if of.type is not Type.DECIMAL:
            return f"{of.sql}::VARCHAR"
        fraction = f"rtrim(rtrim('.' || lpad((abs({of.sql}) % {ONE})::VARCHAR, 18, '0'), '0'), '.')"
        return f"if({of.sql} < 0, '-', '') || (abs({of.sql}) // {ONE})::VARCHAR || {fraction}"

    def term(self, of: Value) -> str:
        """SQL for the value as SPARQL's TSV writes it. Stored text has no control characters."""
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
