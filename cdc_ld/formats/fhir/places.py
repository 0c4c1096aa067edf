"""Reads the description of a place from a Location, an Organization or a reference to one."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from cdc_ld.formats.fhir.elements import (
    Json,
    ReportError,
    codes,
    extension,
    objects,
    part,
    text,
    texts,
)
from cdc_ld.formats.fhir.systems import scheme_of
from cdc_ld.model.hospital import normalize_details
from cdc_ld.model.identifiers import LOCAL, Identifier, name_identifier, parse_identifier
from cdc_ld.model.problems import quoted
from cdc_ld.model.states import STATES, state_code

Extent = Literal["hospital", "region", "ward"]
"""What a place is: one hospital, an area that has many, or a part of one."""

_GEOGRAPHY = re.compile(r"census\.gov|usps\.com|iso:3166|fips|geonames", re.IGNORECASE)
_REGION_NAME = re.compile(
    r"(the )?(state|commonwealth|county) of( \w+){1,2}|.*\b(county|parish|region( \w{1,4})?|state)"
    r"|.*\b(department of( public)? health|health department)|statewide|united states|usa?",
    re.IGNORECASE,
)
_EXTENTS: dict[str, Extent] = {
    "jdn": "region",
    "area": "region",
    **dict.fromkeys(("wi", "wa", "lvl", "co", "ro", "bd"), "ward"),
}
_ADDRESS = {"city": "city", "county": "district", "state": "state", "zip": "postalCode"}


@dataclass(frozen=True, slots=True)
class PlaceDescription:
    """The identifiers and details that one resource or reference gives for a place."""

    ids: tuple[tuple[str, str], ...] = ()
    """Its identifiers, each as a system and a value."""
    details: tuple[tuple[str, Any], ...] = ()
    extent: Extent | None = None
    """None if the resource does not say."""
    manager: str = ""
    """The reference to the Organization that runs it."""


def describe_resource(resource: Json) -> PlaceDescription:
    """Return what a Location or an Organization says about its place."""
    addresses = objects(resource, "address")
    physical = (a for a in addresses if text(a, "type") != "postal" and text(a, "use") != "old")
    address = next(physical, part(resource, "address"))
    contacts = {text(w, "system"): text(w, "value") for w in reversed(objects(resource, "telecom"))}
    details = {
        "name": text(resource, "name"),
        "street": ", ".join(texts(address, "line")),
        **{name: text(address, element) for name, element in _ADDRESS.items()},
        "telephone": contacts.get("phone", ""),
        "website": contacts.get("url", ""),
        **{name: text(part(resource, "position"), name) for name in ("latitude", "longitude")},
    }
    extent = next(filter(None, map(_EXTENTS.get, codes(resource, "physicalType"))), None)
    extent = extent or ("hospital" if "HOSP" in codes(resource, "type") else None)
    manager = text(part(resource, "managingOrganization"), "reference")
    return PlaceDescription(_ids(resource), _tidy(details), extent, manager)


def describe_reference(reference: Json) -> PlaceDescription:
    """Return the identifier, name and coordinates that a Reference itself carries."""
    position = objects(extension(reference, "GeoLocation"), "extension")
    given = {text(each, "url"): text(each, "valueDecimal") for each in position}
    details = {name: given.get(name, "") for name in ("latitude", "longitude")}
    return PlaceDescription(_ids(reference), _tidy({"name": text(reference, "display"), **details}))


def _ids(holder: Json) -> tuple[tuple[str, str], ...]:
    given = (each for each in objects(holder, "identifier") if text(each, "value"))
    return tuple((text(each, "system"), text(each, "value")) for each in given)


def _tidy(details: dict[str, str]) -> tuple[tuple[str, Any], ...]:
    return tuple(
        normalize_details({name: value for name, value in details.items() if value}).items()
    )


def looks_like_region(ids: tuple[tuple[str, str], ...], name: str) -> bool:
    """Return whether a place's identifiers or name suggest a state, county or other region."""
    if any(scheme_of(system) for system, _ in ids):
        return False
    is_named = bool(_REGION_NAME.fullmatch(name)) or state_code(name) in STATES
    return is_named or any(_GEOGRAPHY.search(system) for system, _ in ids)


def identifier_of(system: str, value: str) -> Identifier:
    """Return the hospital identifier for a FHIR system and value, or raise ReportError."""
    scheme = scheme_of(system)
    try:
        if scheme or is_distinctive(value):
            return parse_identifier(value, [scheme or LOCAL])
    except ValueError as error:
        message = f"the identifier {quoted(value)} cannot be used: {error}."
        raise ReportError("invalid-hospital-id", "identifier", message) from None
    return name_identifier(f"{system or 'id'} {value}")


def is_distinctive(value: str) -> bool:
    """Return whether a value can be a hospital's id without its system.

    It needs a letter and three digits. Many senders have a place called `1` or `main`, and digits
    alone would be taken for an NHSN OrgID.
    """
    return bool(re.search("[A-Za-z]", value)) and len(re.findall("[0-9]", value)) >= 3
