"""Writes status reports as EDXL-HAVE 1.0. A value with no element in 1.0 goes in <CommentText>."""

from collections.abc import Iterable, Mapping
from typing import Any, BinaryIO

from lxml import etree

from cdc_ld.kinds.status.concepts import Concept
from cdc_ld.kinds.status.report import BedCapacity, StatusReport, StatusValue
from cdc_ld.kinds.status.terms import (
    BEDS,
    EMERGENCY,
    FACILITY,
    RESOURCES,
    SERVICES,
    Section,
    StatusElement,
)
from cdc_ld.model.dates import instant_text
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import LOCAL
from cdc_ld.model.numbers import decimal_text
from cdc_ld.model.text import clean_text

_NAMESPACES: dict[Any, str] = {
    None: "urn:oasis:names:tc:emergency:EDXL:HAVE:1.0",
    "xnl": "urn:oasis:names:tc:ciq:xnl:3",
    "xal": "urn:oasis:names:tc:ciq:xal:3",
    "xpil": "urn:oasis:names:tc:ciq:xpil:3",
    "gml": "http://www.opengis.net/gml",
}
_TRIAGE_CODES = "urn:oasis:names:tc:emergency:have:1.0:triagecolorcode"
_COMMENT = "CommentText"

Element = etree._Element
Values = Mapping[str, StatusValue]


def write_document(reports: Iterable[tuple[Hospital, StatusReport]], stream: BinaryIO) -> None:
    """Write the reports as one <HospitalStatus> document. The schema requires at least one."""
    root = etree.Element(_name("HospitalStatus"), nsmap=_NAMESPACES)
    for hospital, report in reports:
        parent = _add(root, "Hospital")
        _organization(_add(parent, "Organization"), hospital, report.values)
        _section(parent, EMERGENCY, report.values)
        for beds in report.beds:
            _beds(_add(parent, BEDS.tag), beds)
        for section in (SERVICES, FACILITY, RESOURCES):
            _section(parent, section, report.values)
        _add(parent, "LastUpdateTime", instant_text(report.instant))
    stream.write(etree.tostring(root, encoding="UTF-8", xml_declaration=True, pretty_print=True))


def _name(step: str) -> str:
    prefix, _, local = step.rpartition(":")
    return f"{{{_NAMESPACES[prefix or None]}}}{local}"


def _find_or_create(parent: Element, steps: Iterable[str]) -> Element:
    for name in map(_name, steps):
        found = parent.find(name)
        parent = etree.SubElement(parent, name) if found is None else found
    return parent


def _add(parent: Element, path: str, text: str | None = None) -> Element:
    """Append a new element at `path`, and return it. Its ancestors are created only if missing."""
    *parents, last = path.split("/")
    element = etree.SubElement(_find_or_create(parent, parents), _name(last))
    element.text = text and clean_text(text)
    return element


def _texts(value: StatusValue | None) -> list[str]:
    if isinstance(value, bool):
        return [str(value).lower()]
    if isinstance(value, Concept):
        return [value.code]
    return [] if value is None else list(value) if isinstance(value, tuple) else [str(value)]


def _organization(parent: Element, hospital: Hospital, values: Values) -> None:
    about = _add(parent, "OrganizationInformation")
    name = _add(about, "xnl:OrganisationName")
    if hospital.name:
        _add(name, "xnl:NameElement", hospital.name)
    for attribute, text in zip(("ID", "IDType"), _id(hospital, values), strict=True):
        if text:
            name.set(_name(f"xnl:Organisation{attribute}"), clean_text(str(text)))
    address = "xpil:Addresses/xpil:Address"
    for path, detail in {
        f"{address}/xal:Country/xal:NameElement": values.get("organizationCountry"),
        f"{address}/xal:AdministrativeArea/xal:NameElement": hospital.state,
        f"{address}/xal:AdministrativeArea/xal:SubAdministrativeArea/xal:NameElement": (
            hospital.county
        ),
        f"{address}/xal:Locality/xal:NameElement": hospital.city,
        f"{address}/xal:Thoroughfare/xal:NameElement": hospital.street,
        f"{address}/xal:PostCode/xal:Identifier": hospital.zip,
        "xpil:ContactNumbers/xpil:ContactNumber/xpil:ContactNumberElement": hospital.telephone,
    }.items():
        if not detail:
            continue
        if "SubAdministrativeArea" in path and not hospital.state:  # the schema wants a name there
            _add(about, f"{address}/xal:AdministrativeArea/xal:NameElement")
        _add(about, path, str(detail))
    for kind in _texts(values.get("organizationType")):
        _add(about, "xpil:OrganisationInfo").set(_name("xpil:Type"), clean_text(kind))
    position = [hospital.latitude, hospital.longitude]
    numbers = [decimal_text(n) for n in position if n is not None and not isinstance(n, str)]
    if len(numbers) == 2:
        _add(parent, "OrganizationGeoLocation/gml:Point/gml:pos", " ".join(numbers))
    for comment in _texts(values.get("organizationComment")):
        _add(parent, _COMMENT, comment)


def _id(hospital: Hospital, values: Values) -> tuple[StatusValue, StatusValue | None]:
    """Return the id and the provider to write.

    They are the report's own, unless the report has no id, or has no provider while the hospital's
    identifier has a known scheme.
    """
    own, issuer = hospital.identifiers[0], values.get("organizationIdProvider")
    if "organizationId" in values and (issuer or own.scheme == LOCAL):
        return values["organizationId"], issuer
    return own.value, own.scheme.upper()


def _section(hospital: Element, section: Section, values: Values) -> None:
    given = [element for element in section.elements if element.name in values]
    if not given:
        return
    parent, unplaced = _add(hospital, section.tag), []
    with_subtypes = {element.broader for element in given}
    for element in given:
        value = values[element.name]
        is_draft_only = isinstance(value, Concept) and value.standard is None
        if element.standard is None or is_draft_only or element.name in with_subtypes:
            unplaced += _as_comments(element, value)
        elif element.triage_code:
            _triage(parent, element.standard, element.triage_code, str(value))
        elif element.standard.endswith(f"/{_COMMENT}"):  # only a section allows several comments
            _add(parent, element.standard, " ".join(_texts(value)))
        else:
            for text in _texts(value):
                _add(parent, element.standard, text)
    for comment in unplaced:
        _add(parent, _COMMENT, comment)


def _as_comments(element: StatusElement, value: StatusValue) -> list[str]:
    if isinstance(value, bool):
        value = "available" if value else "not available"
    texts = [value.label] if isinstance(value, Concept) else _texts(value)
    return [f"{element.label}: {text}" for text in texts]


def _triage(parent: Element, path: str, color: str, count: str) -> None:
    holder, code, quantity = path.split("/")
    _find_or_create(parent, [holder, "TriageCodeListURN"]).text = _TRIAGE_CODES
    entry = _add(parent, f"{holder}/{code}")
    _add(entry, "TriageCodeValue", color)
    _add(entry, quantity, count)


def _beds(parent: Element, beds: BedCapacity) -> None:
    """Write one bed type. The schema wants all names, then their capacities in the same order."""
    parts = [(sub.name, sub.values) for sub in beds.sub_categories]
    if isinstance(beds.type, Concept) and beds.type.standard:
        _add(parent, "BedType", beds.type.standard)
        parts.insert(0, ("", beds.values))
    elif beds.type:
        parts = [(beds.code, beds.values), *((f"{beds.code}: {n}", own) for n, own in parts)]
    elif beds.values:
        parts.insert(0, ("", beds.values))
    for name, _ in parts:
        if name:
            _add(parent, "SubCategoryBedType", name)
    for _, values in parts:
        capacity = _add(parent, "Capacity")
        for element in BEDS.elements:
            holder, _, tag = (element.standard or "").partition("/")
            for text in _texts(values.get(element.name)) if holder == "Capacity" else ():
                _add(capacity, tag, text)
    for name, values in parts:
        for comment in _texts(values.get("bedComment")):
            _add(parent, _COMMENT, f"{name}: {comment}" if name else comment)
