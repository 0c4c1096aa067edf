"""What a load balancer and Prometheus ask."""

from flask import Blueprint, Response, jsonify

from cdc_ld.web.context import source, state
from cdc_ld.web.state import checked_number

blueprint = Blueprint("health", __name__)


@blueprint.get("/healthz")
def healthz() -> Response:
    return jsonify(status="ok", submission=checked_number(source()))


@blueprint.get("/metrics")
def metrics() -> Response:
    text = state().metrics.as_text()
    return Response(text, content_type="text/plain; version=0.0.4; charset=utf-8")


@blueprint.after_request
def never_kept(response: Response) -> Response:
    response.cache_control.no_store = True
    return response
