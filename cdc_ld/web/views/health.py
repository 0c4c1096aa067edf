"""The health check for a load balancer, and the metrics for Prometheus."""

from flask import Blueprint, Response, jsonify

from cdc_ld.web.context import source, state
from cdc_ld.web.state import verified_submission_number

blueprint = Blueprint("health", __name__)


@blueprint.get("/healthz")
def healthz() -> Response:
    """Return the last submission's number, or a 503 error if the data cannot be read."""
    return jsonify(status="ok", submission=verified_submission_number(source()))


@blueprint.get("/metrics")
def metrics() -> Response:
    """Return the metrics in Prometheus's text format."""
    text = state().metrics.as_text()
    return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")


@blueprint.after_request
def forbid_caching(response: Response) -> Response:
    """Mark the response as one that no cache may store."""
    response.cache_control.no_store = True
    return response
