"""The two types from which vocabularies are built: a report's field, and a term's definition."""

from dataclasses import dataclass
from typing import Literal

SCHEMA_IRI = "http://schema.org/"
CAP_IRI = "https://w3id.org/cdc-ld/ns#"

FieldType = Literal["count", "decimal", "text", "date", "instant"]
ValueType = Literal["@id", "xsd:date", "xsd:dateTime", "xsd:decimal"]

_VALUE_TYPES: dict[FieldType, ValueType] = {
    "decimal": "xsd:decimal",
    "date": "xsd:date",
    "instant": "xsd:dateTime",
}


@dataclass(frozen=True, slots=True)
class Field:
    """One value of a report: a column in a table, and a property in the graph."""

    name: str
    """The column name, in CDC's spelling where CDC has one."""
    iri: str
    label: str
    definition: str
    type: FieldType = "count"

    @property
    def is_number(self) -> bool:
        """Return whether the field holds a figure: a count or a decimal."""
        return self.type in ("count", "decimal")

    @property
    def value_type(self) -> ValueType | None:
        """Return the type that the JSON-LD context declares, or None if JSON's own type serves."""
        return _VALUE_TYPES.get(self.type)


@dataclass(frozen=True, slots=True)
class Definition:
    """The definition of a class or a property in the cap: vocabulary."""

    label: str
    comment: str
    is_class: bool = False
    value_type: ValueType | None = None
    """The type that the JSON-LD context declares, so that values are written as plain strings."""


def cap_field(name: str, label: str, definition: str, type: FieldType = "count") -> Field:
    """Return a field whose property is `cap:{name}`."""
    return Field(name, CAP_IRI + name, label, definition, type)
