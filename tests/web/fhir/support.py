"""Helpers that check each response of the FHIR service against an independent model of R4."""

from tests.formats.fhir.written import valid


def resource(response, status=200):
    assert (response.status_code, response.mimetype) == (status, "application/fhir+json"), (
        response.text
    )
    return valid(response.get_json())


def refusal(response, status):
    """Return the text of an OperationOutcome's errors."""
    outcome = resource(response, status)
    assert outcome["resourceType"] == "OperationOutcome"
    return " ".join(i["diagnostics"] for i in outcome["issue"] if i["severity"] == "error")


def ids(bundle):
    return [entry["resource"]["id"] for entry in bundle.get("entry", [])]
