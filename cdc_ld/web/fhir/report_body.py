"""Turns the MeasureReport in the body of a create or an update into an input for `publish`."""

import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from flask import request
from werkzeug.exceptions import BadRequest, UnprocessableEntity

from cdc_ld.files import sha256_of
from cdc_ld.formats.decoding import opening_text
from cdc_ld.formats.fhir import safr
from cdc_ld.formats.fhir.elements import part, text
from cdc_ld.formats.fhir.reader import read_reports
from cdc_ld.formats.fhir.resources import resources
from cdc_ld.formats.fhir.writer import Json, identifier
from cdc_ld.model.entry import InputFile
from cdc_ld.model.errors import UnreadableError
from cdc_ld.model.hospital import Hospital
from cdc_ld.publish.inputs import InputReports
from cdc_ld.web.context import source, state
from cdc_ld.web.fhir import exchange
from cdc_ld.web.fhir.hospital_search import hospitals_by_id

_XML_REPORT = re.compile(r"(\s|<\?.*?\?>|<!--.*?-->)*+<(\w+:)?MeasureReport[\s>]", re.DOTALL)
_PLACE = re.compile(r"(?P<type>\w+)/(?P<id>[^/]+)(/_history/[^/]+)?")


@dataclass(frozen=True, slots=True)
class ReportBody:
    """A request's MeasureReport."""

    input: InputReports
    resource: Json
    """Its elements. It is empty if the body cannot be parsed, which publishing will report."""
    referred: Hospital | None
    """The hospital of this site whose Location or Organization `subject.reference` names."""


def report_body(scratch: Path, place_types: Collection[str]) -> ReportBody:
    """Save the request's body in `scratch`, and return it. Refuse all but one MeasureReport.

    A reference to a resource of one of `place_types` is taken to mean this site's resource.
    """
    file = InputFile("MeasureReport", scratch / "body")
    file.path.write_bytes(request.get_data())
    found: list[Json] = []
    with suppress(UnreadableError):
        found = [resource for _, resource in resources(file, state().settings.limits)]
    if any(map(safr.is_safr_report, found)):
        raise UnprocessableEntity(f"{file.name}: {safr.REFUSAL}")
    if (opening := opening_text(file)).startswith("<"):
        is_report = bool(_XML_REPORT.match(opening))
    else:
        is_report = exchange.json_body().get("resourceType") == "MeasureReport"
    if not is_report:
        raise BadRequest("The body must be one MeasureReport. Send a Bundle to /submissions.")
    resource = next(iter(found), {})
    referred, places = _referred(part(resource, "subject"), place_types)
    read = partial(read_reports, [file], known_places=places)
    return ReportBody(InputReports(file.name, sha256_of(file.path), read), resource, referred)


def _referred(subject: Json, types: Collection[str]) -> tuple[Hospital | None, list[Json]]:
    """Return the hospital that a subject refers to, and its resource if the reader needs that."""
    reference = text(subject, "reference")
    for base in (exchange.service_url(), source().iris.base + exchange.PATH):
        if match := _PLACE.fullmatch(reference.removeprefix(f"{base}/")):
            break
    if not match or match["type"] not in types or match["id"] not in hospitals_by_id():
        return None, []
    hospital = hospitals_by_id()[match["id"]]
    own = identifier(hospital.identifiers[0])
    place = {"resourceType": match["type"], "id": match["id"], "identifier": [own]}
    return hospital, [] if "identifier" in subject else [place]
