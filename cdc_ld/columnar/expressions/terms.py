"""Converts between RDF terms and values: constants, stored text, and the text of results."""

import re
from fractions import Fraction
from typing import Any

import pyoxigraph as ox

from cdc_ld.columnar import values as v
from cdc_ld.columnar.expressions import numbers, times
from cdc_ld.columnar.sql import Unsupported, first_of, quote
from cdc_ld.columnar.values import Option, Value, partial, total
from cdc_ld.model.iris import SiteIris
from cdc_ld.model.vocabulary import PREFIXES, XSD, compact
from cdc_ld.store.table_rows import RowMaker, iri_pattern
from cdc_ld.store.tables import HOSPITAL, IRI, WIDE_KINDS
from cdc_ld.xpath.times import Duration, Moment
from cdc_ld.xpath.values import PLACES, Single, value_of

_ESCAPES = {
    "'\\'": r"'\\'",
    "'\"'": r"""'\"'""",
    "chr(9)": r"'\t'",
    "chr(10)": r"'\n'",
    "chr(13)": r"'\r'",
}


class Terms:
    """The conversions for one site, whose own IRIs are held as ids and days."""

    def __init__(self, site_iris: SiteIris) -> None:
        self._iris = site_iris
        self._rows = RowMaker(site_iris)

    def constant(self, term: Any) -> Value:
        """Return an IRI or a literal as a value."""
        if isinstance(term, ox.NamedNode):
            type, text, day = self._rows.term(str(term))
            parts = (quote(text), *([f"DATE '{day}'"] if day else []))
            return Value((Option(type, parts),), True, frozenset([term]))
        if not isinstance(term, ox.Literal):
            raise Unsupported("it has a triple term")
        if (option := _literal(value_of(term)) or _opaque(term)) is None:
            raise Unsupported(f"it has an unusual literal of type {compact(term.datatype.value)}")
        return Value((option,), True, frozenset([term]))

    def iri(self, text: Option) -> list[Option]:
        """Return the options of the IRI that a string gives, which must be absolute and valid."""
        pattern = quote(f"^{iri_pattern(self._iris)}$")
        hospital, segment, day = (f"regexp_extract({text.sql}, {pattern}, {n})" for n in (1, 2, 3))
        return [
            Option(IRI, text.parts).only_when(f"{hospital} = ''"),
            Option(HOSPITAL, (hospital,)).only_when(f"{hospital} <> '' AND {segment} = ''"),
            *(
                Option(name, (hospital, f"{day}::DATE")).only_when(f"{segment} = '{kind.segment}'")
                for name, kind in WIDE_KINDS.items()
            ),
        ]

    def text(self, option: Option) -> str:
        """Return SQL for an option's canonical text, which is what STR gives."""
        if option.type in v.NUMBERS:
            return numbers.text_of(option)
        if option.type in v.DURATIONS:
            return times.duration_text(option)
        if option.type == HOSPITAL:
            return f"({quote(self._iris.hospital(''))} || {option.sql})"
        if kind := WIDE_KINDS.get(option.type):
            hospital = self.text(Option(HOSPITAL, option.parts[:1]))
            return f"({hospital} || '/{kind.segment}/' || {option.parts[1]}::VARCHAR)"
        return f"{option.sql}::VARCHAR" if option.type in (v.DATE, v.BOOLEAN) else option.sql

    def turtle(self, value: Value) -> str:
        """Return SQL for a value in the syntax of Turtle, which SPARQL's TSV format shares."""
        return first_of([self._turtle(option) for option in value.options] or ["NULL::VARCHAR"])

    def _turtle(self, option: Option) -> str:
        text = self.text(option)
        if option.type in v.IRIS:
            return f"'<' || {text} || '>'"
        if option.type == v.INTEGER:
            return text
        if option.type == v.STRING or option.type not in v.SQL_TYPES:
            for character, escape in _ESCAPES.items():
                text = f"replace({text}, {character}, {escape})"
        suffix = option.type if option.language else f"^^<{option.datatype}>"
        end = '"' + ("" if option.type == v.STRING else suffix)
        return f"""'"' || {text} || {quote(end)}"""


def stored(type: str, sql: str, scale: int, day: str = "") -> Option:
    """Return the option for a column that holds terms of one type, typed or as text.

    `scale` is enough places for its decimals, and `day` is the column for a report's day.
    """
    if type in WIDE_KINDS:
        return Option(type, (sql, day))
    if type == v.DECIMAL:
        return partial(type, numbers.from_text(sql, scale), scale)
    if type not in v.SQL_TYPES:
        raise Unsupported("a pattern matches a value of an unusual type or size")
    (sql_type,) = v.SQL_TYPES[type]
    return Option(type, (sql if sql_type == "VARCHAR" else f"TRY_CAST({sql} AS {sql_type})",))


def is_opaque(datatype: str) -> bool:
    """Return whether any text of this datatype is a literal that has no other spelling."""
    return not datatype.startswith((PREFIXES["xsd"], PREFIXES["rdf"]))


def _opaque(term: ox.Literal) -> Option | None:
    datatype = term.datatype.value
    if term.language and not term.direction:
        return total(f"@{term.language}", quote(term.value))
    is_period = datatype in times.PERIODS and re.fullmatch(times.PERIODS[datatype], term.value)
    return total(datatype, quote(term.value)) if is_period or is_opaque(datatype) else None


def _literal(value: Any) -> Option | None:
    """Return a constant as an option, or None if SQL cannot hold it exactly."""
    match value:
        case bool():
            return total(v.BOOLEAN, str(value))
        case str():
            return total(v.STRING, quote(value))
        case int() if abs(value) < 2**63:
            return total(v.INTEGER, f"{value}::BIGINT")
        case float():
            type = v.FLOAT if isinstance(value, Single) else v.DOUBLE
            return total(type, f"'{value!r}'::{v.SQL_TYPES[type][0]}")
        case Fraction() if abs(value) < 10**19:
            for scale in range(PLACES + 1):
                if (scaled := value * 10**scale).denominator == 1:
                    return total(v.DECIMAL, f"'{scaled}'::HUGEINT", scale)
        case Moment(XSD.date, day, _, ""):
            return total(v.DATE, f"DATE '{day}'")
        case Moment(XSD.date | XSD.dateTime) if not re.search(r"\.\d{7}", str(value)):
            return total(v.ZONED_DATE if value.datatype == XSD.date else v.DATE_TIME, f"'{value}'")
        case Duration(datatype, months, seconds) if not seconds * times.SECOND % 1:
            if months and seconds:
                return None
            is_months = months != 0 or datatype == XSD.yearMonthDuration
            general = v.WHOLE_MONTHS if is_months else v.DAYS
            length = months or int(seconds * times.SECOND)
            return total(general if datatype == XSD.duration else datatype, f"{length}::BIGINT")
    return None
