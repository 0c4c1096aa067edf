"""Reads the elements of patient records.

An element of the wrong type raises a built-in error, so that it is never mistaken for a blank.
"""

import re
from typing import Any

from cdc_ld.measure.code_systems import Code, normalized

Json = dict[str, Any]

_ADDRESS = re.compile(r"(?:^|/)([A-Z][A-Za-z]+/[^/]+)(?:/_history/[^/]+)?$")


def as_list(value: Any) -> list[Any]:
    """Return an element's values as a list. XML does not tell one value from a list of one."""
    return [] if value is None else value if isinstance(value, list) else [value]


def first(value: Any) -> Any:
    """Return an element's first value, or an empty object."""
    return (as_list(value) or [{}])[0]


def codes_of(concepts: Any) -> list[Code]:
    """Return the normalized codes of a CodeableConcept, or of a list of them."""
    codings = (coding for concept in as_list(concepts) for coding in as_list(concept.get("coding")))
    return [normalized(str(c.get("system", "")), str(c["code"])) for c in codings if "code" in c]


def is_in(value_set: frozenset[Code], concepts: Any) -> bool:
    """Return whether a CodeableConcept, or one of a list of them, has a code of a value set."""
    return not value_set.isdisjoint(codes_of(concepts))


def relative_reference(text: str) -> str:
    """Return a reference or a fullUrl without its server and version, such as `Patient/1`."""
    found = None if "?" in text else _ADDRESS.search(text)
    return found[1] if found else text


def by_identifier(resource_type: str, identifier: Json) -> str:
    """Return the conditional reference to a resource, such as `Patient?identifier=system|1`."""
    token = "|".join(filter(None, (identifier.get("system"), identifier.get("value"))))
    return f"{resource_type}?identifier={token}"
