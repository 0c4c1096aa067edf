"""Reads EDXL-HAVE, the 2006 draft or the 1.0 standard, as status reports."""

import re
from collections.abc import Iterator
from datetime import UTC, datetime

from cdc_ld.formats.have.beds import derivation_warnings, read_beds, sum_warnings
from cdc_ld.formats.have.envelopes import FoundHospital, find_hospitals
from cdc_ld.formats.have.organization import ID, Organization, read_organization
from cdc_ld.formats.have.values import (
    HospitalElements,
    Path,
    Values,
    normalized_name,
    normalized_path,
    own_text,
)
from cdc_ld.formats.xml import Element, local_name, parse_xml
from cdc_ld.kinds.status.report import StatusReport
from cdc_ld.kinds.status.terms import (
    BED_ELEMENTS,
    BED_TYPE,
    ELEMENTS,
    EMERGENCY,
    ORGANIZATION,
    RESOURCES,
    SECTIONS,
    STATUS_DAY,
    StatusElement,
)
from cdc_ld.model.advice import option
from cdc_ld.model.dates import depends_on_order, parse_moment, unambiguous_order, utc_now
from cdc_ld.model.entry import Entry, InputFile, Layout, ReadOptions
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.identifiers import Identifier
from cdc_ld.model.latest import is_future, is_too_far_ahead
from cdc_ld.model.problems import Problem, SourceLocation, quoted

OPENING = (
    r"(?si)(?=<)(?:<!--.*?-->|<[?!][^>]*>|\]\s*>|\s+)*+<(?:[\w.-]+:)?"
    r"(?:(?:HospitalStatus|Hospital|HAVE|EDXLDistribution)[\s/>]"
    r"|(?![^>]*hl7\.org/fhir)(?:(?:feed|entry)[\s>]|.*(?:EDXL:HAVE:|[<:]HospitalStatus[\s>])))"
)
"""The pattern for the start of a HAVE file: HAVE's root, an envelope, or other XML around HAVE."""

_TERMS: dict[Path, StatusElement] = {
    normalized_path(f"{section.tag}/{path}"): term
    for section in SECTIONS
    if section is not ORGANIZATION
    for term in section.elements
    for path in (term.draft, None if term.triage_code else term.standard)
    if path
}
# The draft's diagram has this other name for the element.
_TERMS[normalized_path(f"{RESOURCES.tag}/ClinicalStatus")] = ELEMENTS["clinicalSupplies"]
_TRIAGE = {
    (term.standard.partition("/")[0], term.triage_code.lower()): term
    for term in EMERGENCY.elements
    if term.standard and term.triage_code
}
_COLOR_CODES = "urn:oasis:names:tc:emergency:have:1.0:triagecolorcode"


def _tag(term: StatusElement) -> str:
    """Return an element's name for messages, with its parent if the name alone is ambiguous."""
    path = (term.draft if term.triage_code else term.standard or term.draft) or term.name
    parent, name = path.partition("/")[0], path.rpartition("/")[2]
    return f"{parent}/{name}" if name.startswith(("Triage", "EMSOffload")) else name


_LAYOUT = Layout(
    columns={
        STATUS_DAY.name: "LastUpdateTime",
        **{t.name: _tag(t) for t in (*ELEMENTS.values(), *BED_ELEMENTS.values(), BED_TYPE)},
    }
)


def read_status(file: InputFile, options: ReadOptions) -> Iterator[Entry | Problem]:
    """Yield an entry for each hospital in a HAVE file, and warnings about its envelopes."""
    unidentified: set[Identifier | None] = set()
    results: list[Entry | Problem] = []
    contents = find_hospitals(parse_xml(file, options.limits), file.name)
    has_real = any(isinstance(each, FoundHospital) and not each.drill for each in contents)
    for found in contents:
        if isinstance(found, Problem) or found.drill:
            results.append(found if isinstance(found, Problem) else _drill(found, file, has_real))
            continue
        entry, organization = _read_hospital(found, file.name, options)
        results.append(entry)
        if organization.is_id_from_name:
            unidentified.add(organization.identifier)
    if options.hospital and len(unidentified) > 1:
        raise UnreadableError(
            file.name,
            "hospital-mismatch",
            f"it is about {len(unidentified)} hospitals, and {option('hospital')} would make "
            f"them one. Leave {option('hospital')} out, or give each an id and its provider.",
        )
    yield from results


def _drill(found: FoundHospital, file: InputFile, has_real: bool) -> Entry | Problem:
    """Return a drill's refusal, or only a warning if that would hold up the file's real reports."""
    location = SourceLocation(file.name, part=f"line {found.hospital.sourceline}")
    message = (
        f"this report is not published: {found.drill}, so it may be a drill or a test. Only a "
        "message that is marked Actual is published."
    )
    if has_real:
        return location.warning("not-actual", message, "distributionStatus")
    error = location.error("not-actual", message, "distributionStatus")
    return Entry(location, None, problems=[error])


def _read_hospital(
    found: FoundHospital, file: str, options: ReadOptions
) -> tuple[Entry, Organization]:
    elements = HospitalElements(found.hospital, file)
    location, problems = elements.location, elements.problems
    values: Values = {}
    organization = read_organization(elements, values)
    hospital = _hospital(organization, values, elements, options.hospital)
    for path, given in elements.by_path.items():
        if term := _TERMS.get(path):
            elements.read_into(values, term, given)
    _read_triage(elements, values)
    beds, own_types = read_beds(elements)
    instant = _instant(elements, found.sent, options)
    if found.retraction:
        why = "so this is no current status. To take a report back, use `cdc-ld withdraw`"
        problems.append(
            location.error("not-actual", f"its envelope is of the type {found.retraction}, {why}.")
        )
    report = StatusReport(instant, values, beds) if instant and hospital else None
    if not any(problem.severity == "error" for problem in problems):
        elements.warn_about_unread()
        problems += [
            location.warning("totals-differ", text) for each in beds for text in sum_warnings(each)
        ]
        gaps = derivation_warnings(report, own_types) if report else ()
        problems += [location.warning("not-derived", gap) for gap in gaps]
    return Entry(location, hospital, report, problems, _LAYOUT), organization


def _hospital(
    organization: Organization,
    values: Values,
    elements: HospitalElements,
    chosen: Identifier | None,
) -> Hospital | None:
    """Return the hospital, or None if it has no identifier. `chosen` is the `hospital` option."""
    location, identifier = elements.location, organization.identifier
    if identifier is None:
        if ID not in values:  # otherwise the invalid id has already been reported
            message = "the hospital has neither a name nor an id. Give it at least one."
            elements.problems.append(
                location.error("unknown-hospital", message, "OrganizationName")
            )
        return None
    if organization.is_id_from_name and chosen:
        identifier = chosen
    elif organization.is_id_from_name and values.get(ID, identifier.value) != identifier.value:
        own_id = str(values[ID])
        message = (
            f"the id {quoted(own_id)} has no provider, so the hospital is known by id, name and "
            f"place together, as {identifier.slug}. Name the provider, such as NHSN, or use "
            f"{option('hospital')}."
        )
        elements.problems.append(
            location.warning("hospital-id-assumed", message, "OrganizationIDProviderName")
        )
    return Hospital((identifier,), **organization.details)


def _read_triage(elements: HospitalElements, values: Values) -> None:
    """Read triage counts in HAVE 1.0's form, where a color is a value and not an element name."""
    for parent in dict.fromkeys(parent for parent, _ in _TRIAGE):
        for urn in elements.at(f"{EMERGENCY.tag}/{parent}/TriageCodeListURN"):
            if own_text(urn).lower() == _COLOR_CODES:
                elements.take(urn)
        for code in elements.at(f"{EMERGENCY.tag}/{parent}/TriageCode"):
            colors = [child for child in code if normalized_name(child) == "triagecodevalue"]
            counts = [child for child in code if normalized_name(child) == "triagecountquantity"]
            if counts and len(counts) != len(colors):
                elements.add_problem(
                    "error",
                    "missing-value",
                    code,
                    "each TriageCodeValue needs one TriageCountQuantity.",
                )
                continue
            for color, count in zip(colors, counts, strict=False):
                if term := _TRIAGE.get((parent, elements.take(color).lower())):
                    elements.read_into(values, term, [count])
                else:
                    message = f"TriageCodeValue is {quoted(own_text(color))}"
                    elements.add_problem(
                        "error",
                        "invalid-value",
                        color,
                        f"{message}. Use Red, Yellow, Green or Black.",
                    )


def _instant(
    elements: HospitalElements, sent: Element | None, options: ReadOptions
) -> datetime | None:
    """Return the report's LastUpdateTime, or else its envelope's time. Return None on an error."""
    own = {elements.take(each): each for each in elements.at("LastUpdateTime") if own_text(each)}
    element = next(iter(own.values()), sent)
    if element is None or len(own) > 1:
        reason = "is given twice" if own else "is missing"
        message = f"LastUpdateTime {reason}, so the age of this status is unknown."
        elements.problems.append(
            elements.location.error(
                "multiple-values" if own else "missing-value", message, "LastUpdateTime"
            )
        )
        return None
    text = own_text(element)
    stated = f"{local_name(element)} is {quoted(text)}, which"
    try:
        instant = _parse_time(text, options)
    except ValueError as error:
        elements.add_problem("error", "invalid-value", element, f"{stated} {error}.")
        return None
    if not own:
        message = f"LastUpdateTime is missing, so the envelope's time, {text}, is used."
        elements.problems.append(
            elements.location.warning("time-assumed", message, "LastUpdateTime")
        )
    if instant.tzinfo is None:
        elements.add_problem(
            "warning", "time-assumed", element, f"{stated} has no time zone. It is taken as UTC."
        )
        instant = instant.replace(tzinfo=UTC)
    if is_too_far_ahead(instant, utc_now()):
        elements.add_problem(
            "error",
            "future-date",
            element,
            f"{stated} is over a day in the future. Check the clock.",
        )
        return None
    if is_future(instant):
        outcome = "Until then, it is not shown as the latest status. Check the clock and the zone."
        elements.add_problem(
            "warning", "future-date", element, f"{stated} is in the future. {outcome}"
        )
    return instant


def _parse_time(text: str, options: ReadOptions) -> datetime:
    advice = "Write it like 2020-05-29T14:30:00-04:00"
    if not options.date_order and depends_on_order(text):
        raise ValueError(f"could have the day or the month first. {advice}")
    try:
        day, instant = parse_moment(text, options.date_order or unambiguous_order(text) or "mdy")
    except ValueError:
        raise ValueError(f"is no date and time. {advice}") from None
    if instant is None and not re.search(r"[T ]\d+:", text):
        raise ValueError(f"has no time of day. {advice}")
    return instant or datetime(day.year, day.month, day.day)
