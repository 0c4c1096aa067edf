"""Request handling on a replica: a server that reads a mirrored store and has no data folder."""

from collections.abc import Callable
from typing import TypeVar

from flask import Flask, request
from werkzeug.exceptions import NotFound

from cdc_ld.remote.client import UnavailableError
from cdc_ld.remote.source import RemoteSite
from cdc_ld.web.context import context, needs_main_server

T = TypeVar("T")

_ATTEMPTS = 4
_NEEDING_THE_FOLDER = ("submit", "api", "fhir.submitting", "releases")


def register(app: Flask, remote: RemoteSite) -> None:
    """Make the application refuse what needs the data folder, and give consistent responses."""
    app.before_request(_refuse_what_needs_the_folder)
    app.before_request(lambda: _require_base_path(remote))
    remote.on_change = app.extensions["cdc-ld"].query_cache.clear  # it may hold erased text
    dispatch = app.dispatch_request
    app.dispatch_request = lambda: _dispatch_consistently(dispatch, remote)  # type: ignore[method-assign]


def _refuse_what_needs_the_folder() -> None:
    if request.blueprint in _NEEDING_THE_FOLDER:
        raise needs_main_server()


def _require_base_path(remote: RemoteSite) -> None:
    """Raise UnavailableError in place of a 404 if the site's base path is unknown or has changed.

    The path might match a route once the store has given the base path.
    """
    if isinstance(request.routing_exception, NotFound):
        known = remote.last_state
        state = known and remote.read_state()
        if not (known and state and state.iris.base_path == known.iris.base_path):
            raise UnavailableError("The store is down, holds no mirror, or the site has moved.")


def _dispatch_consistently(dispatch: Callable[[], T], remote: RemoteSite) -> T:
    """Run the view, and run it again if the mirror changed between its queries."""
    current = context()

    def is_consistent() -> bool:
        return current.source is None or remote.is_current(current.source)

    for _ in range(_ATTEMPTS):
        try:
            response = dispatch()
        except UnavailableError:
            raise
        except Exception:
            if is_consistent():
                raise
        else:
            if is_consistent():
                return response
        current.forget_data()
    raise UnavailableError("The mirror changed during each attempt to answer.")
