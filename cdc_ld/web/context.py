"""The request context: the data that one request reads, and its other state."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import wraps
from typing import Concatenate, Literal, ParamSpec, TypeVar, cast

from flask import current_app, g
from werkzeug.exceptions import MisdirectedRequest

from cdc_ld.columnar.source import ColumnarSource
from cdc_ld.rdf.terms import Nodes
from cdc_ld.store.releases import release
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source
from cdc_ld.validation.rules import Rule
from cdc_ld.web.state import WebState

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(slots=True)
class RequestContext:
    """The state of one request. Nothing else is kept in Flask's `g`."""

    source: Source | None = None
    """The data that the request reads, once it has read any."""
    release: str | None = None
    """The name of the release that `source` is, if the request asked for one."""
    results: dict[Hashable, object] = field(default_factory=dict)
    """What `per_snapshot` functions have returned for `source`."""
    rules: Mapping[str, Rule] | None = None
    """The rules that quality flags name, once the request has read them."""
    error_syntax: Literal["json"] | None = None
    """The syntax of an error response, if the Accept header is not to decide."""
    is_negotiated: bool = False
    """Whether the response depends on the Accept header."""
    slot: object | None = None
    """The request's slot in the concurrency limiter."""
    linked: set[tuple[str, str]] = field(default_factory=set)
    """In a static build, the path and query of each page that this page links to."""
    document: tuple[Nodes, str] | None = None
    """The page's triples and their root, from which a static build writes the other formats."""

    def forget_data(self) -> None:
        """Drop the data that the request has seen, so that it next reads the current data."""
        self.source = self.release = self.document = None
        self.results.clear()


def context() -> RequestContext:
    """Return the context of the current request."""
    if "context" not in g:
        g.context = RequestContext()
    return cast(RequestContext, g.context)


def forget_request_data() -> None:
    """Drop the request's references to its data.

    Templates and errors leave `g` in a reference cycle, which would keep an old snapshot open.
    """
    if "context" in g:
        context().forget_data()


def state() -> WebState:
    """Return the state of the application that handles the current request."""
    return cast(WebState, current_app.extensions["cdc-ld"])


def source() -> Source:
    """Return the request's data. It stays the same, however many imports finish meanwhile."""
    current = context()
    if current.source is None:
        current.source = state().current()
    return current.source


def leased_source() -> Source:
    """Return the request's data as a leased snapshot whose store is not open.

    The lease keeps the files on disk. A query may wait a minute for a worker, and holding the open
    snapshot for that long would keep its store, tables and cached figures in memory after an import
    has replaced it.
    """
    data = source()
    if context().release is not None or not isinstance(data, Snapshot):
        return data
    context().forget_data()
    return Snapshot(data.path)


def use_release(name: str) -> None:
    """Make the rest of the request read this release in place of the current data."""
    site, current = state(), context()
    if site.remote:
        raise needs_main_server()
    found = release(site.folder.releases, name)
    if found not in site.releases:
        site.releases[found] = found.snapshot()
    current.forget_data()
    current.source, current.release = site.releases[found], name


def needs_main_server() -> MisdirectedRequest:
    """Return the error with which a replica refuses a request that needs the data folder."""
    return MisdirectedRequest(
        "This server reads a copy of the data. Submissions and releases are handled by the "
        "site's main server."
    )


def per_snapshot(function: Callable[Concatenate[Source, P], T]) -> Callable[P, T]:
    """Decorate a function so that its result is cached until the data changes.

    The request's data is passed as its first argument, so callers leave that argument out.
    """

    @wraps(function)
    def cached(*arguments: P.args, **options: P.kwargs) -> T:
        site, data, key = state(), source(), (function, arguments, tuple(options.items()))
        known = context().results  # even with the cache off, one page computes a figure only once
        if key not in known:
            reader = data
            if site.settings.columnar and isinstance(data, Snapshot):
                reader = ColumnarSource(data, site.settings.columnar_memory_mb)
            known[key] = site.cached(data, key, lambda: function(reader, *arguments, **options))
        return cast(T, known[key])

    return cached
