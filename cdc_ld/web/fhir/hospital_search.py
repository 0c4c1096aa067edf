"""The site's hospitals as Locations and Organizations, and the parameters that find them."""

import re
from collections.abc import Callable
from math import asin, cos, radians, sin, sqrt

from werkzeug.exceptions import BadRequest

from cdc_ld.formats.fhir.ids import place_id
from cdc_ld.formats.fhir.systems import system_of
from cdc_ld.formats.fhir.writer import Json, location, organization
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import quoted
from cdc_ld.store.documents import hospitals
from cdc_ld.store.source import Source
from cdc_ld.web.context import per_snapshot
from cdc_ld.web.fhir.criteria import (
    COMMON_PARAMETERS,
    alternatives,
    instant_test,
    text_test,
    token_test,
)
from cdc_ld.web.fhir.versions import versions

HospitalTest = Callable[[Hospital], bool]

_WRITERS = {"Location": location, "Organization": organization}
_TEXTS = {
    "name": ("name",),
    "address": ("street", "city", "county", "state", "zip"),
    "address-city": ("city",),
    "address-state": ("state",),
    "address-postalcode": ("zip",),
}
"""The hospital's fields that each text parameter searches."""
_SHARED = {**COMMON_PARAMETERS, "identifier": "token", **dict.fromkeys(_TEXTS, "string")}
HOSPITAL_PARAMETERS = {
    "Location": {**_SHARED, "organization": "reference", "near": "special"},
    "Organization": _SHARED,
}
"""The type of each search parameter, by the type of resource."""

_NEAR = re.compile(r"(-?{0})\|(-?{0})\|({0})(?:\|(.*))?".format(r"[0-9]{1,9}(?:\.[0-9]+)?"))
_KM_PER_UNIT = {"km": 1.0, "m": 0.001, "[mi_i]": 1.609344, "[mi_us]": 1.609347, "mi": 1.609344}
_EARTH_RADIUS_KM = 6371.0088


@per_snapshot
def hospitals_by_id(data: Source) -> dict[str, Hospital]:
    """Return the site's hospitals by their FHIR ids, in order of id."""
    return dict(sorted(((place_id(h.id), h) for h in hospitals(data)), key=lambda pair: pair[0]))


def hospital_resource(resource_type: str, hospital: Hospital) -> Json:
    """Return a hospital's Location or Organization, with its version."""
    return versions().of_hospital(hospital).stamp(_WRITERS[resource_type](hospital))


def hospital_test(resource_type: str, name: str, value: str) -> HospitalTest | None:
    """Return the predicate for a parameter of Location or Organization, or None if unknown."""
    stem, colon, modifier = name.partition(":")
    if stem in _TEXTS and (fits := text_test(colon + modifier, value)):
        return lambda hospital: fits(filter(None, (getattr(hospital, f) for f in _TEXTS[stem])))
    if name not in HOSPITAL_PARAMETERS[resource_type]:
        return None
    if name == "_id":
        ids = alternatives(value)
        return lambda hospital: place_id(hospital.id) in ids
    if name == "_lastUpdated":
        is_then, known = instant_test(name, value), versions()
        return lambda hospital: is_then(known.of_hospital(hospital).time)
    if name == "near":
        tests = [_near_test(text) for text in alternatives(value)]
        return lambda hospital: any(test(hospital) for test in tests)
    if name == "organization":
        return reference_test("Organization", value)
    return identifier_test(value)


def identifier_test(value: str) -> HospitalTest:
    """Return a predicate for the hospitals that have an identifier, such as `system|value`."""
    has_token = token_test(value)
    return lambda hospital: has_token((system_of(i.scheme), i.value) for i in hospital.identifiers)


def reference_test(resource_type: str, value: str) -> HospitalTest:
    """Return a predicate for the hospital whose id is the value, or ends the value's URL.

    A hospital's former id still finds it.
    """
    parts = [f"{resource_type}/{text}".split("/")[-2:] for text in alternatives(value)]
    ids = {id for its_type, id in parts if its_type == resource_type}
    return lambda hospital: any(place_id(own.slug) in ids for own in hospital.identifiers)


def _near_test(text: str) -> HospitalTest:
    match = _NEAR.fullmatch(text)
    unit = match and _KM_PER_UNIT.get(match[4] or "km")
    if not match or not unit or abs(float(match[1])) > 90 or abs(float(match[2])) > 180:
        raise BadRequest(
            f"near is {quoted(text)}. Give latitude|longitude|distance|unit, such as "
            f"40.7|-74.0|25|km. The units are {', '.join(_KM_PER_UNIT)}."
        )
    north, east, limit = radians(float(match[1])), radians(float(match[2])), float(match[3]) * unit

    def is_near(hospital: Hospital) -> bool:
        if hospital.latitude is None or hospital.longitude is None:
            return False
        own_north, own_east = radians(float(hospital.latitude)), radians(float(hospital.longitude))
        haversine = sin((own_north - north) / 2) ** 2
        haversine += cos(north) * cos(own_north) * sin((own_east - east) / 2) ** 2
        return 2 * _EARTH_RADIUS_KM * asin(min(1, sqrt(haversine))) <= limit

    return is_near
