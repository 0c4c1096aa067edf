"""The /fhir/metadata route, which says what the service can do."""

from importlib.metadata import version
from typing import Any

from flask import Blueprint, Response

from cdc_ld.formats.fhir.writer import Json, instant
from cdc_ld.kinds.measure.codes import REPORT_PROFILE, SANER
from cdc_ld.web.context import source, state
from cdc_ld.web.fhir.exchange import MEDIA_TYPE, fhir_response, service_url
from cdc_ld.web.fhir.reading import SEARCHABLE
from cdc_ld.web.fhir.searchset import Searchable

blueprint = Blueprint("capabilities", __name__)

_OPERATIONS = {"MeasureReport": ("aggregate", "search-csv", "read-csv"), "Measure": ("report-csv",)}
_WRITABLE = {
    "supportedProfile": [REPORT_PROFILE],
    "documentation": "A report's id is made of its hospital and period, as in 12345.2020-05-29. "
    "An update can create a report, but only under that id.",
    "versioning": "versioned-update",
    "updateCreate": True,
}
_HANDLING = (
    "A search refuses an unknown parameter, unless the request has Prefer: handling=lenient. "
    "An operation always refuses it."
)


def _resource(kind: Searchable[Any]) -> Json:
    """Return what the service can do with one type of resource."""
    is_written = kind.name == "MeasureReport"
    interactions = ("read", "search-type", *(("create", "update") if is_written else ()))
    operations = [
        {"name": name, "definition": f"{SANER}/OperationDefinition/{kind.name}-{name}"}
        for name in _OPERATIONS.get(kind.name, ())
    ]
    return {
        "type": kind.name,
        "interaction": [{"code": code} for code in interactions],
        "versioning": "versioned",
        "conditionalRead": "full-support",
        **(_WRITABLE if is_written else {}),
        "searchInclude": [*kind.includes, "*"],
        "searchParam": [{"name": name, "type": type} for name, type in kind.parameters.items()],
        **({"operation": operations} if operations else {}),
    }


@blueprint.get("/metadata")
def metadata() -> Response:
    """Return the service's CapabilityStatement."""
    rest = {
        "mode": "server",
        "documentation": _HANDLING,
        "security": {"cors": True, "description": "Anyone may read. Writing needs a bearer token."},
        "resource": [_resource(kind) for kind in SEARCHABLE.values()],
    }
    return fhir_response(
        {
            "resourceType": "CapabilityStatement",
            "status": "active",
            "date": instant(source().modified),
            "kind": "instance",
            "software": {"name": "cdc-ld", "version": version("cdc-ld")},
            "implementation": {"description": state().settings.title, "url": service_url()},
            "fhirVersion": "4.0.1",
            "format": ["json", MEDIA_TYPE],
            "rest": [rest],
        }
    )
