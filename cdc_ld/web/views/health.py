"""The health check for a load balancer, and the metrics for Prometheus."""

from dataclasses import asdict

from flask import Blueprint, Response, jsonify
from flask.blueprints import BlueprintSetupState

from cdc_ld.store.health import Health, site_health
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source
from cdc_ld.web.context import source, state
from cdc_ld.web.state import WebState, verified_submission_number

blueprint = Blueprint("health", __name__)


@blueprint.record_once
def _report_damage_in_metrics(setup: BlueprintSetupState) -> None:
    site: WebState = setup.app.extensions["cdc-ld"]
    site.metrics.health = lambda: None if site.remote else _health(site, site.current())


def _health(site: WebState, data: Source) -> Health | None:
    """Return the health of the data folder, or None on a replica."""
    return site_health(data, site.folder.releases) if isinstance(data, Snapshot) else None


@blueprint.get("/healthz")
def healthz() -> Response:
    """Return the last submission's number and any damage, or a 503 error if the data is unusable.

    Damaged tables or releases give a 200, so that a load balancer keeps a server that still
    answers correctly.
    """
    health, number = _health(state(), source()), verified_submission_number(source())
    status = "degraded" if health and health.is_degraded else "ok"
    return jsonify(status=status, submission=number, **(asdict(health) if health else {}))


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
