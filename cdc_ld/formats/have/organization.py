"""Reads a hospital's id, name, address and coordinates.

The draft has its own elements for these. HAVE 1.0 uses the standards xNL, xAL and GML.
"""

import re
from dataclasses import dataclass
from typing import Any

from cdc_ld.formats.have.values import HospitalElements, Values, normalized_name, own_text
from cdc_ld.formats.xml import Element
from cdc_ld.kinds.status.terms import ORGANIZATION
from cdc_ld.model.hospital import normalize_details
from cdc_ld.model.identifiers import (
    LOCAL,
    MAX_LENGTH,
    NHSN,
    SCHEME_NAME,
    SCHEMES,
    Identifier,
    name_identifier,
    parse_identifier,
)
from cdc_ld.model.numbers import parse_decimal
from cdc_ld.model.problems import quoted
from cdc_ld.model.text import clean_text

ID, PROVIDER = "organizationId", "organizationIdProvider"

_ADDRESS = "Addresses/Address"
_DETAILS = {
    "name": ("OrganisationName/NameElement", "OrganizationName"),
    "street": (
        f"{_ADDRESS}/Thoroughfare/Number",
        f"{_ADDRESS}/Thoroughfare/NameElement",
        "StreetFullText",
    ),
    "city": (f"{_ADDRESS}/Locality/NameElement", "LocationCityName"),
    "county": (
        f"{_ADDRESS}/AdministrativeArea/SubAdministrativeArea/NameElement",
        "LocationCountyName",
    ),
    "state": (f"{_ADDRESS}/AdministrativeArea/NameElement", "LocationStateName"),
    "zip": (f"{_ADDRESS}/PostCode/Identifier", "LocationPostalCodeID"),
}
_REPEATING = ("address", "organizationname")
_MULTI_PART_DETAILS = ("name", "street")
_PROVIDERS = {
    NHSN: r"(cdc )?nhsn( org ?id)?|national healthcare safety network|.*cdc gov nhsn orgid",
    "ccn": r"(cms )?ccn|cms|medicare|centers for medicare (and )?medicaid services",
    "npi": r"npi|nppes",
    "nypfi": r"nys? ?pfi",
    "aha": r"aha|american hospital association",
}
_WGS84 = re.compile(r".*(4326|4979|4269|wgs.?84|crs:?84)", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Organization:
    """A hospital's identifier and details, as its HAVE report gives them."""

    details: dict[str, Any]
    identifier: Identifier | None
    """None if the report has neither an id nor a name, or if its id is invalid."""
    is_id_from_name: bool = False
    """Whether the identifier was built from a name. If so, the `hospital` option replaces it."""


def read_organization(elements: HospitalElements, values: Values) -> Organization:
    """Return a hospital's identifier and details.

    Also add to `values` what is stored on the report itself: the id as written, the type of
    organization and the country.
    """
    for term in ORGANIZATION.elements:
        path, _, attribute = (term.standard or "").partition("/@")
        if not attribute:
            elements.read_into(values, term, _in_first_only(elements.at(path)))
        for element in elements.at(path)[:1] if attribute else ():
            if text := _attribute(element, attribute):
                values[term.name] = text
                elements.take(element)
        elements.read_into(values, term, elements.at(term.draft or ""))
    texts = {name: _detail(elements, name) for name in _DETAILS}
    texts["street"] = texts["street"] or _free_text_street(elements)
    texts["telephone"] = _telephone(elements)
    details = normalize_details({name: t for name, t in (texts | _position(elements)).items() if t})
    own_id, provider = str(values.get(ID, "")), str(values.get(PROVIDER, ""))
    try:
        return _identified(own_id, provider, details)
    except ValueError as error:
        message = f"the organization's id is {quoted(own_id)}: {error}."
        elements.problems.append(
            elements.location.error("invalid-hospital-id", message, "OrganizationID", own_id)
        )
        return Organization(details, None)


def _identified(own_id: str, provider: str, details: dict[str, Any]) -> Organization:
    """Return the organization, identified by its id if the scheme is known, or else by name."""
    if own_id and provider:
        return Organization(details, _provider_identifier(own_id, provider))
    if own_id and (named := parse_identifier(own_id)).scheme not in (NHSN, LOCAL):
        return Organization(details, named)
    if not own_id and "name" not in details:
        return Organization(details, None)
    where = [details.get(name) for name in ("city", "county", "state")]
    if not any(where[:2]) and "latitude" in details:
        where.append(f"{details['latitude']:.1f} {details['longitude']:.1f}")
    name = details.get("name", "hospital")
    if re.fullmatch(r"[\w-]+", name) and re.search(r"\d", name):
        where.append("by name")  # in a URL, such a name would look like an id
    by_name = name_identifier(name, *where)
    # Our own export writes an id that was made from a name.
    if own_id == by_name.value or own_id.startswith(f"{name_identifier(name).value}, "):
        return Organization(details, Identifier(LOCAL, own_id), is_id_from_name=True)
    # Senders reuse ids such as "1", so an id with no provider is combined with the name and place.
    return Organization(details, name_identifier(name, own_id, *where), is_id_from_name=True)


def _provider_identifier(own_id: str, provider: str) -> Identifier:
    """Return an id as an identifier, in the scheme that its provider's name implies."""
    words = " ".join(re.findall(r"\w+", provider.casefold()))
    for scheme in (*SCHEMES, *_PROVIDERS):
        is_named = provider.casefold() in (scheme, Identifier(scheme, "").label.casefold())
        if is_named or (scheme in _PROVIDERS and re.fullmatch(_PROVIDERS[scheme], words)):
            return parse_identifier(own_id, [scheme])
    # Our own export writes the provider LOCAL. A numeric id under it must not become an NHSN OrgID.
    if words == LOCAL and (own := parse_identifier(own_id)).scheme == LOCAL:
        return own
    if SCHEME_NAME.fullmatch(words) and words != LOCAL:
        return parse_identifier(own_id, [words])
    text = f"{words}: {own_id}"
    return Identifier(LOCAL, text) if len(text) <= MAX_LENGTH else name_identifier(text)


def _attribute(element: Element, name: str) -> str:
    wanted = name.lower()
    for key, value in element.attrib.items():
        if str(key).rpartition("}")[2].lower().replace("organiz", "organis") == wanted:
            return clean_text(str(value))
    return ""


def _in_first_only(found: list[Element]) -> list[Element]:
    """Return the elements that are in the first name or address. xNL and xAL allow several."""

    def is_in_first(element: Element) -> bool:
        holders = (a for a in element.iterancestors() if normalized_name(a) in _REPEATING)
        return not any(
            normalized_name(earlier) == normalized_name(holder)
            for holder in holders
            for earlier in holder.itersiblings(preceding=True)
        )

    return [element for element in found if is_in_first(element)]


def _detail(elements: HospitalElements, name: str) -> str:
    found = [
        element for element in _in_first_only(elements.at(*_DETAILS[name])) if own_text(element)
    ]
    return " ".join(map(elements.take, found if name in _MULTI_PART_DETAILS else found[:1]))


def _free_text_street(elements: HospitalElements) -> str:
    lines = _in_first_only(elements.at(f"{_ADDRESS}/FreeTextAddress/AddressLine"))
    return ", ".join(filter(None, map(elements.take, lines)))


def _telephone(elements: HospitalElements) -> str:
    for number in elements.at("ContactNumbers/ContactNumber"):
        medium = _attribute(number, "CommunicationMediaType") or _attribute(number, "MediaType")
        if medium.lower() in ("", "telephone"):
            pieces = (child for child in number if normalized_name(child) == "contactnumberelement")
            return " ".join(filter(None, map(elements.take, pieces)))
    return ""


def _position(elements: HospitalElements) -> dict[str, str]:
    """Return the latitude and longitude as text, or {} if they are missing or invalid."""
    found = elements.at("Point/pos", "Point/coordinates", "Point/coords", "Point", "pos")
    element = next((each for each in found if own_text(each)), None)
    if element is None:
        return {}
    text = elements.take(element)
    parts = re.split(r"[\s,]+", text.removesuffix(">").strip())
    numbers = [number for part in parts if (number := parse_decimal(part)) is not None]
    named = (_attribute(each, "srsName") for each in (element, *element.iterancestors()))
    system = next(filter(None, named), "WGS84")
    if len(numbers) != len(parts) or len(parts) not in (2, 3) or not _WGS84.fullmatch(system):
        why = "it is no latitude and longitude in WGS 84, such as 40.71 -74.01"
        elements.add_problem(
            "warning", "invalid-value", element, f"the position {quoted(text)} is not kept: {why}."
        )
        return {}
    latitude, longitude = parts[:2]
    if system.upper().endswith(("CRS84", "CRS:84")):  # CRS84 has the longitude first
        latitude, longitude = longitude, latitude
    elif not -60 <= numbers[0] <= 90 and -60 <= numbers[1] <= 90:
        latitude, longitude = longitude, latitude
        why = f"no hospital is at latitude {longitude}. HAVE has the latitude first"
        elements.add_problem(
            "warning",
            "invalid-value",
            element,
            f"the position is read as {latitude} {longitude}: {why}.",
        )
    return {"latitude": latitude, "longitude": longitude}
