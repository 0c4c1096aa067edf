"""Reads who and where a hospital is, from the draft's own elements or from xNL, xAL and GML."""

import re
from dataclasses import dataclass
from typing import Any

from cdc_ld.formats.have.values import HospitalElements, Values, own_text, plain_name
from cdc_ld.formats.xml import Element
from cdc_ld.kinds.status.terms import ORGANIZATION
from cdc_ld.model.hospital import tidy_details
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
_IN_PIECES = ("name", "street")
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
    details: dict[str, Any]
    identifier: Identifier | None
    """None if the document names nobody."""
    is_made_up: bool = False
    """The identifier was put together from a name, so the `hospital` option may take its place."""


def read_organization(elements: HospitalElements, values: Values) -> Organization:
    """Adds to `values` what stays on the report: the id as written, the type and the country."""
    for term in ORGANIZATION.elements:
        path, _, attribute = (term.standard or "").partition("/@")
        if not attribute:
            elements.keep(values, term, _of_first(elements.at(path)))
        for element in elements.at(path)[:1] if attribute else ():
            if text := _attribute(element, attribute):
                values[term.name] = text
                elements.take(element)
        elements.keep(values, term, elements.at(term.draft or ""))
    texts = {name: _detail(elements, name) for name in _DETAILS}
    texts["street"] = texts["street"] or _free_text_street(elements)
    texts["telephone"] = _telephone(elements)
    details = tidy_details({name: t for name, t in (texts | _position(elements)).items() if t})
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
    if own_id and provider:
        return Organization(details, _issued(own_id, provider))
    if own_id and (named := parse_identifier(own_id)).scheme not in (NHSN, LOCAL):
        return Organization(details, named)
    if not own_id and "name" not in details:
        return Organization(details, None)
    where = [details.get(name) for name in ("city", "county", "state")]
    if not any(where[:2]) and "latitude" in details:
        where.append(f"{details['latitude']:.1f} {details['longitude']:.1f}")
    name = details.get("name", "hospital")
    if re.fullmatch(r"[\w-]+", name) and re.search(r"\d", name):
        where.append("by name")  # in a URL, such a name would pass for an id
    by_name = name_identifier(name, *where)
    # Our own export writes an id that was made from a name.
    if own_id == by_name.value or own_id.startswith(f"{name_identifier(name).value}, "):
        return Organization(details, Identifier(LOCAL, own_id), is_made_up=True)
    # Every sender has a hospital 1, so an id of unknown origin cannot stand alone.
    return Organization(details, name_identifier(name, own_id, *where), is_made_up=True)


def _issued(own_id: str, provider: str) -> Identifier:
    words = " ".join(re.findall(r"\w+", provider.casefold()))
    for scheme in (*SCHEMES, *_PROVIDERS):
        is_named = provider.casefold() in (scheme, Identifier(scheme, "").label.casefold())
        if is_named or (scheme in _PROVIDERS and re.fullmatch(_PROVIDERS[scheme], words)):
            return parse_identifier(own_id, [scheme])
    # Our own export says LOCAL. Digits under it must still not pass for an NHSN OrgID.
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


def _of_first(found: list[Element]) -> list[Element]:
    """xNL and xAL allow several names and addresses. We keep the first of each."""

    def is_in_first(element: Element) -> bool:
        holders = (a for a in element.iterancestors() if plain_name(a) in _REPEATING)
        return not any(
            plain_name(earlier) == plain_name(holder)
            for holder in holders
            for earlier in holder.itersiblings(preceding=True)
        )

    return [element for element in found if is_in_first(element)]


def _detail(elements: HospitalElements, name: str) -> str:
    found = [element for element in _of_first(elements.at(*_DETAILS[name])) if own_text(element)]
    return " ".join(map(elements.take, found if name in _IN_PIECES else found[:1]))


def _free_text_street(elements: HospitalElements) -> str:
    lines = _of_first(elements.at(f"{_ADDRESS}/FreeTextAddress/AddressLine"))
    return ", ".join(filter(None, map(elements.take, lines)))


def _telephone(elements: HospitalElements) -> str:
    for number in elements.at("ContactNumbers/ContactNumber"):
        if _attribute(number, "CommunicationMediaType").lower() in ("", "telephone"):
            pieces = (child for child in number if plain_name(child) == "contactnumberelement")
            return " ".join(filter(None, map(elements.take, pieces)))
    return ""


def _position(elements: HospitalElements) -> dict[str, str]:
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
        elements.note(
            "warning", "invalid-value", element, f"the position {quoted(text)} is not kept: {why}."
        )
        return {}
    latitude, longitude = parts[:2]
    if system.upper().endswith(("CRS84", "CRS:84")):  # CRS84 has the longitude first
        latitude, longitude = longitude, latitude
    elif not -60 <= numbers[0] <= 90 and -60 <= numbers[1] <= 90:
        latitude, longitude = longitude, latitude
        why = f"no hospital is at latitude {longitude}. HAVE has the latitude first"
        elements.note(
            "warning",
            "invalid-value",
            element,
            f"the position is read as {latitude} {longitude}: {why}.",
        )
    return {"latitude": latitude, "longitude": longitude}
