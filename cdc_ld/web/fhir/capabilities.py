"""The /fhir/metadata route, which says what the service can do."""

from collections.abc import Iterable
from importlib.metadata import version

from flask import Blueprint, Response

from cdc_ld.formats.fhir.writer import Json, instant
from cdc_ld.kinds.measure.codes import REPORT_PROFILE, SANER
from cdc_ld.web.context import source, state
from cdc_ld.web.fhir.criteria import HOSPITAL_PARAMETERS
from cdc_ld.web.fhir.exchange import MEDIA_TYPE, fhir_response, service_url
from cdc_ld.web.fhir.reading import INCLUDES
from cdc_ld.web.fhir.search import REFERENCES, REPORT_PARAMETERS

blueprint = Blueprint("capabilities", __name__)

_TYPES = {
    **dict.fromkeys(("_id", "identifier"), "token"),
    **dict.fromkeys(("period", "date"), "date"),
    **dict.fromkeys(("measure", *REFERENCES), "reference"),
}


def _searchable(resource_type: str, names: Iterable[str], *further: str) -> Json:
    return {
        "type": resource_type,
        "interaction": [{"code": code} for code in ("read", "search-type", *further)],
        "searchParam": [{"name": name, "type": _TYPES.get(name, "string")} for name in names],
    }


def _operations(resource_type: str, *names: str) -> list[Json]:
    stem = f"{SANER}/OperationDefinition/{resource_type}"
    return [{"name": name, "definition": f"{stem}-{name}"} for name in names]


@blueprint.get("/metadata")
def metadata() -> Response:
    """Return the service's CapabilityStatement."""
    reports = _searchable("MeasureReport", REPORT_PARAMETERS, "create") | {
        "supportedProfile": [REPORT_PROFILE],
        "searchInclude": list(INCLUDES),
        "operation": _operations("MeasureReport", "aggregate", "search-csv", "read-csv"),
    }
    rest = {
        "mode": "server",
        "security": {"description": "Anyone may read. Writing needs a bearer token."},
        "resource": [
            reports,
            _searchable("Location", HOSPITAL_PARAMETERS),
            _searchable("Organization", HOSPITAL_PARAMETERS),
            {"type": "Measure", "operation": _operations("Measure", "report-csv")},
        ],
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
