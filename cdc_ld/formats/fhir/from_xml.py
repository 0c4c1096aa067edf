"""Converts FHIR's XML to the structure of its JSON.

XML does not show which elements repeat or hold numbers. The tables here say so for the resources
that cdc-ld reads: Bundle, MeasureReport, Location, Organization, and the patient resources of the
SANER measure.
"""

import re
from decimal import Decimal
from typing import Any

from cdc_ld.formats.xml import Element, local_name

# fmt: off
_LISTS = {
    "extension", "modifierExtension", "contained", "coding", "line", "given", "prefix", "suffix",
    "telecom", "profile", "security", "tag", "alias", "note", "entry", "link", "group",
    "population", "stratifier", "stratum", "component", "evaluatedResource", "category",
    "reasonCode", "reasonReference", "diagnosis", "participant", "statusHistory", "classHistory",
    "interpretation", "performer", "usedCode", "usedReference", "focalDevice", "evidence",
    "basedOn", "contact", "endpoint", "hoursOfOperation", "daysOfWeek", "photo", "communication",
    "generalPractitioner", "episodeOfCare", "appointment", "account", "dietPreference",
    "specialCourtesy", "specialArrangement", "stage", "assessment", "focus", "referenceRange",
    "appliesTo", "hasMember", "derivedFrom", "instantiatesCanonical", "instantiatesUri", "report",
    "complication", "complicationDetail", "followUp", "relationship", "issue", "parameter", "part",
}
_LISTS_IN = {
    "Patient": {"name", "address"}, "Organization": {"type", "address"}, "Location": {"type"},
    "Encounter": {"type", "location"}, "Condition": {"bodySite"}, "Observation": {"partOf"},
    "Procedure": {"partOf", "bodySite"}, "participant": {"type"}, "evidence": {"code", "detail"},
}
# fmt: on
_NUMBER_NAME = re.compile(
    r"count|total|rank|score|latitude|longitude|altitude|.+(Integer|Decimal|[a-z]Int)"
)
_QUANTITY_NAME = re.compile(r"measureScore|length|low|high|.+(Quantity|Age|Duration)")
_BOOLEAN_NAME = re.compile(r"active|userSelected|preferred|allDay|.+Boolean")
_NUMBER = re.compile(r"[+-]?[0-9]{1,30}(\.[0-9]+)?([eE][+-]?[0-9]{1,3})?")


def resource_of(element: Element) -> dict[str, Any]:
    """Return an XML resource in the structure of FHIR's JSON."""
    return {"resourceType": local_name(element), **_members(element)}


def _members(element: Element) -> dict[str, Any]:
    parent = local_name(element)
    members: dict[str, Any] = {k: v for k in ("id", "url") if (v := element.get(k)) is not None}
    children: dict[str, list[Element]] = {}
    for child in element:
        children.setdefault(local_name(child), []).append(child)
    children.pop("div", None)  # the narrative, which only repeats the data
    for name, elements in children.items():
        values, extras = zip(*(_value(parent, name, child) for child in elements), strict=True)
        repeats = len(elements) > 1 or _repeats(parent, name)
        for key, found in ((name, values), (f"_{name}", extras)):
            if any(each is not None for each in found):
                members[key] = list(found) if repeats else found[0]
    return members


def _repeats(parent: str, name: str) -> bool:
    if name == "identifier":
        return parent[0].isupper() and parent != "Bundle"
    if (parent, name) == ("Procedure", "category"):
        return False
    return name in _LISTS or name in _LISTS_IN.get(parent, ())


def _value(parent: str, name: str, element: Element) -> tuple[Any, dict[str, Any] | None]:
    """Return an element's value, and a primitive's extensions, which JSON keeps under `_name`."""
    if len(element) == 1 and local_name(element[0])[0].isupper():
        return resource_of(element[0]), None
    text, members = element.get("value"), _members(element)
    is_number = _NUMBER_NAME.fullmatch(name) or (
        name == "value" and _QUANTITY_NAME.fullmatch(parent)
    )
    if text is None and not len(element) and (element.text or "").strip():
        text = element.text  # invalid FHIR, but the meaning is clear, so keep the value
    if text is None:
        return (None, members or None) if is_number else (members, None)
    if is_number and (number := _NUMBER.fullmatch(text.strip())):
        return Decimal(number[0]) if number[1] or number[2] else int(number[0]), members or None
    if _BOOLEAN_NAME.fullmatch(name) and text in ("true", "false"):
        return text == "true", members or None
    return text, members or None
