"""The application factory."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from flask import Flask, Response
from werkzeug.routing import BaseConverter

from cdc_ld.model.errors import CdcLdError
from cdc_ld.settings import data_path
from cdc_ld.store.folder import DataFolder
from cdc_ld.web import fhir
from cdc_ld.web.context import context, forget_request_data
from cdc_ld.web.http import auth, concurrency, errors, replica, request_log
from cdc_ld.web.http.headers import BasePathMiddleware, finish_response
from cdc_ld.web.render import environment
from cdc_ld.web.state import WebState
from cdc_ld.web.views import (
    api,
    assets,
    discovery,
    downloads,
    health,
    home,
    hospital,
    hospitals,
    releases,
    reports,
    rules,
    sitemaps,
    sparql,
    status,
    submissions,
    submit,
)

_VIEWS = (
    *(home, hospitals, hospital, reports, rules, submissions, downloads, sparql),
    *(status, submit, api, fhir, releases, discovery, sitemaps, assets, health),
)


class _NameConverter(BaseConverter):
    """A URL converter for one segment with no dot, so that it never takes a suffix such as .ttl."""

    regex = r"[^/.]+"
    part_isolating = True


def build_app(
    path: str | os.PathLike[str] | None, overrides: Mapping[str, Any] | None = None
) -> Flask:
    """Return the application of the site in `path`. `overrides` take the place of its settings."""
    folder = DataFolder(data_path(path).absolute())
    web_state = WebState(folder, overrides or {})
    app = Flask("cdc_ld.web", static_folder=None)
    app.extensions["cdc-ld"] = web_state
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.converters["name"] = _NameConverter
    app.url_map.merge_slashes = app.url_map.redirect_defaults = False  # both trust the Host header
    environment.register(app, web_state)
    for view in _VIEWS:
        app.register_blueprint(view.blueprint)
    errors.register(app)
    app.before_request(auth.limit_rate)
    if web_state.remote:
        replica.register(app, web_state.remote)
    else:  # a replica needs no concurrency limit: its pages mostly wait for the store
        concurrency.register(app)

    @app.after_request
    def after(response: Response) -> Response:
        if context().is_negotiated:
            response.vary.add("Accept")
        return finish_response(response)

    @app.teardown_appcontext
    def release_context(error: BaseException | None) -> None:
        forget_request_data()

    def base_path() -> str:
        with suppress(CdcLdError, OSError):  # the view meets the same error, and reports it
            return web_state.base_path()
        return ""

    app.wsgi_app = BasePathMiddleware(app.wsgi_app, base_path, app.url_map)  # type: ignore[method-assign]
    request_log.register(app, web_state)
    return app
