"""What a load balancer asks."""

from flask import Blueprint, Response, jsonify

from cdc_ld.web.state import source

blueprint = Blueprint("health", __name__)


@blueprint.get("/healthz")
def healthz() -> Response:
    source().select("SELECT ?h { ?h a schema:Hospital } LIMIT 1")
    response = jsonify(status="ok", submission=source().number)
    response.cache_control.no_store = True
    return response
