"""The application factory."""

import os
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from flask import Flask, Response, g
from jinja2 import BaseLoader, ChoiceLoader, FileSystemLoader, PrefixLoader, StrictUndefined
from werkzeug.local import LocalProxy
from werkzeug.routing import BaseConverter

from cdc_ld.files import PACKAGE
from cdc_ld.kinds.registry import KINDS
from cdc_ld.model.errors import CdcLdError
from cdc_ld.settings import data_path
from cdc_ld.store.folder import DataFolder
from cdc_ld.web import fhir
from cdc_ld.web.data.indicators import INDICATORS
from cdc_ld.web.http import auth, concurrency, errors, replica, request_log
from cdc_ld.web.http.headers import UnderBasePath, finish
from cdc_ld.web.render import filters
from cdc_ld.web.render.links import link, local, short_iri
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
    sitemaps,
    sparql,
    status,
    submissions,
    submit,
)

_AREAS = (
    *(home, hospitals, hospital, reports, submissions, downloads, sparql),
    *(status, submit, api, fhir, releases, discovery, sitemaps, assets, health),
)


class _Name(BaseConverter):
    """One segment with no dot in it, so that a suffix such as .ttl is never part of it."""

    regex = r"[^/.]+"
    part_isolating = True


def _template_loader() -> BaseLoader:
    """Return the loader of the site's templates, and of each kind's own under the kind's name."""
    own = {name: FileSystemLoader(PACKAGE / "kinds" / name / "templates") for name in KINDS}
    return ChoiceLoader([FileSystemLoader(PACKAGE / "web" / "templates"), PrefixLoader(own)])


def build_app(
    path: str | os.PathLike[str] | None, overrides: Mapping[str, Any] | None = None
) -> Flask:
    folder = DataFolder(data_path(path).absolute())
    web_state = WebState(folder, overrides or {})
    settings: Any = LocalProxy(lambda: web_state.settings)
    app = Flask("cdc_ld.web", static_folder=None)
    app.extensions["cdc-ld"] = web_state
    app.json.sort_keys = False  # type: ignore[attr-defined]
    app.url_map.converters["name"] = _Name
    app.url_map.merge_slashes = app.url_map.redirect_defaults = False  # these would trust Host
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.loader = _template_loader()
    app.jinja_env.filters.update(filters.FILTERS, short_iri=short_iri)
    app.jinja_env.tests["old"] = lambda day: filters.days_since(day) > settings.stale_days
    app.jinja_env.globals.update(
        link=link,
        local=local,
        asset=assets.asset,
        site=web_state,
        settings=settings,
        INDICATORS=INDICATORS,
    )
    for area in _AREAS:
        app.register_blueprint(area.blueprint)
    errors.register(app)
    app.before_request(auth.limit_rate)
    if web_state.remote:
        replica.register(app, web_state.remote)
    else:  # a node's pages mostly wait for the store
        concurrency.register(app)

    @app.after_request
    def after(response: Response) -> Response:
        if g.get("is_negotiated"):
            response.vary.add("Accept")
        return finish(response)

    @app.teardown_appcontext
    def let_go(error: BaseException | None) -> None:
        """Templates and errors leave `g` in a cycle, where it would keep an old snapshot open."""
        vars(g).clear()

    def base_path() -> str:
        with suppress(CdcLdError, OSError):  # the request itself will meet the fault, and say so
            return web_state.base_path()
        return ""

    app.wsgi_app = UnderBasePath(app.wsgi_app, base_path, app.url_map)  # type: ignore[method-assign]
    request_log.register(app, web_state)
    return app
