"""Turns the MeasureReport in the body of a create or an update into an input for `publish`."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial

from werkzeug.exceptions import BadRequest, UnprocessableEntity

from cdc_ld.files import sha256_of
from cdc_ld.formats.decoding import opening_text
from cdc_ld.formats.fhir import safr
from cdc_ld.formats.fhir.elements import part, text
from cdc_ld.formats.fhir.reader import read_reports
from cdc_ld.formats.fhir.resources import resources
from cdc_ld.formats.fhir.writer import Json, identifier
from cdc_ld.model.entry import InputFile, Limits
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.hospital import Hospital
from cdc_ld.publish.inputs import InputReports
from cdc_ld.publish.upload_limits import too_large
from cdc_ld.web.context import source, state
from cdc_ld.web.fhir import exchange
from cdc_ld.web.fhir.hospital_search import hospitals_by_id
from cdc_ld.web.uploads.isolation import Isolation
from cdc_ld.web.uploads.request import save_body

_XML_REPORT = re.compile(r"(\s|<\?.*?\?>|<!--.*?-->)*+<(\w+:)?MeasureReport[\s>]", re.DOTALL)
_PLACE = re.compile(r"(?P<type>\w+)/(?P<id>[^/]+)(/_history/[^/]+)?")


@dataclass(frozen=True, slots=True)
class Heading:
    """What a MeasureReport says about its own identity."""

    id: str | None = None
    """None if the body cannot be parsed, which publishing will report."""
    has_subject: bool = False
    subject_reference: str = ""
    has_subject_identifier: bool = False


@dataclass(frozen=True, slots=True)
class ReportBody:
    """A request's MeasureReport."""

    input: InputReports
    heading: Heading
    referred: Hospital | None
    """The hospital of this site whose Location or Organization `subject.reference` names."""


def report_body(isolation: Isolation, place_types: Collection[str]) -> ReportBody:
    """Save the request's body, and return it. Refuse all but one MeasureReport.

    A reference to a resource of one of `place_types` is taken to mean this site's resource.
    """
    file = save_body(isolation.scratch, "MeasureReport")
    heading = isolation.run([file], partial(_heading, file, state().settings.limits))
    referred, places = _referred(heading, place_types)
    read = partial(read_reports, [file], known_places=places)
    return ReportBody(InputReports(file.name, sha256_of(file.path), read), heading, referred)


def _heading(file: InputFile, limits: Limits) -> Heading:
    """Return a body's heading, or raise an HTTP error. This runs in a worker process."""
    found: list[Json] = []
    try:
        found = [resource for _, resource in resources(file, limits)]
    except UnreadableError as error:
        if error.code == "too-large":
            raise too_large(file.name, error.reason) from None
    if any(map(safr.is_safr_report, found)):
        raise UnprocessableEntity(f"{file.name}: {safr.REFUSAL}")
    if (opening := opening_text(file)).startswith("<"):
        is_report = bool(_XML_REPORT.match(opening))
    else:
        body = exchange.json_body(file.path.read_bytes())
        is_report = body.get("resourceType") == "MeasureReport"
    if not is_report:
        raise BadRequest("The body must be one MeasureReport. Send a Bundle to /submissions.")
    if not found:
        return Heading()
    report, subject = found[0], part(found[0], "subject")
    has_subject, reference = bool(report.get("subject")), text(subject, "reference")
    return Heading(text(report, "id"), has_subject, reference, "identifier" in subject)


def _referred(heading: Heading, types: Collection[str]) -> tuple[Hospital | None, list[Json]]:
    """Return the hospital that a subject refers to, and its resource if the reader needs that."""
    reference = heading.subject_reference
    for base in (exchange.service_url(), source().iris.base + exchange.PATH):
        if match := _PLACE.fullmatch(reference.removeprefix(f"{base}/")):
            break
    if not match or match["type"] not in types or match["id"] not in hospitals_by_id():
        return None, []
    hospital = hospitals_by_id()[match["id"]]
    own = identifier(hospital.identifiers[0])
    place = {"resourceType": match["type"], "id": match["id"], "identifier": [own]}
    return hospital, [] if heading.has_subject_identifier else [place]
