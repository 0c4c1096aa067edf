"""The checks of FHIR's update: the id, the token's scope, and the request's preconditions."""

import re

from flask import request
from werkzeug.exceptions import (
    BadRequest,
    Conflict,
    Forbidden,
    MethodNotAllowed,
    PreconditionFailed,
    UnprocessableEntity,
)

from cdc_ld.formats.fhir.ids import place_id, report_id, split_report_id
from cdc_ld.model.hospital import Hospital
from cdc_ld.model.problems import quoted
from cdc_ld.publish.outcomes import Outcome
from cdc_ld.publish.same_day import is_earlier, stored_time, time_of
from cdc_ld.store.documents import documents
from cdc_ld.store.tokens import Token
from cdc_ld.web.context import context, source
from cdc_ld.web.fhir.hospital_search import hospitals_by_id
from cdc_ld.web.fhir.report_body import ReportBody
from cdc_ld.web.fhir.versions import Version, versions

_FHIR_ID = re.compile(r"[A-Za-z0-9.-]{1,64}")
_KEY = re.compile(r"\d{4}-\d\d-\d\d|.+-computable")


def check_target(id: str, body: ReportBody, token: Token) -> Hospital | None:
    """Return the hospital that an update's id names, if the site has it, or raise an HTTP error."""
    if not _FHIR_ID.fullmatch(id):
        raise BadRequest(f"{quoted(id)} is no FHIR id: at most 64 letters, digits, - and dots.")
    if body.heading.id not in (None, id):
        raise BadRequest(f"The body's id must be the id in the URL, {id}. Nothing was changed.")
    place, key = split_report_id(id)
    if not place or not _KEY.fullmatch(key):
        raise MethodNotAllowed(
            ["GET", "HEAD", "OPTIONS"],
            "A client cannot choose a report's id, which is made of its hospital and period, as "
            "in 12345.2020-05-29. POST the report to /fhir/MeasureReport, which returns its id.",
        )
    hospital = hospitals_by_id().get(place)
    scope = {allowed.slug for allowed in token.hospitals or ()}
    if hospital and scope and scope.isdisjoint(own.slug for own in hospital.identifiers):
        raise Forbidden(f"This token does not cover the hospital {hospital.id}.")
    if body.referred and body.referred != hospital:
        raise _mismatch(id, f"another hospital, {place_id(body.referred.id)}")
    return hospital


def check_outcome(id: str, outcome: Outcome) -> None:
    """Raise an HTTP error unless this outcome may replace the report that has this id.

    Call it while the write lock is held, so that no other version can come before the commit.
    """
    hospital, report, iri = outcome.stored_hospital, outcome.entry.report, outcome.iri
    assert hospital is not None and report is not None and iri is not None
    if (own := report_id(hospital.id, report.key)) != id:
        is_same_place = split_report_id(id)[0] == place_id(hospital.id)
        what = "period or measure" if is_same_place else "hospital"
        raise _mismatch(id, f"another {what}, and would have the id {own}")
    context().forget_data()  # the request may have waited for another writer
    stored = documents(source(), [iri])
    _check_preconditions(versions().of_stored(hospital, stored, iri) if stored else None)
    if outcome.status == "unchanged" and is_earlier(time_of(report), stored_time(stored, iri)):
        raise Conflict(
            f"MeasureReport/{id} is for a later time of that day than the body. To correct it, "
            "send that time or none. Nothing was changed."
        )


def _mismatch(id: str, about: str) -> UnprocessableEntity:
    return UnprocessableEntity(
        f"The URL names MeasureReport/{id}, but the body is about {about}. Nothing was changed."
    )


def _check_preconditions(current: Version | None) -> None:
    since = request.if_unmodified_since
    if "If-Match" in request.headers:  # FHIR compares weak tags, which HTTP itself does not
        holds = current is not None and request.if_match.contains_weak(current.id)
    else:
        holds = not (current and since and current.time > since)
    if not holds or (current and request.if_none_match.contains_weak(current.id)):
        state = f"is at version {current.id}" if current else "does not exist"
        raise PreconditionFailed(
            f"The report {state}, so the request's condition does not hold. Nothing was changed."
        )
