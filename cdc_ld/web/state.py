"""What a web process keeps between requests, and which data one request sees."""

import shutil
import tempfile
import threading
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakKeyDictionary, finalize

from flask import current_app, g

from cdc_ld.columnar.source import ColumnarSource
from cdc_ld.settings import MB, Settings
from cdc_ld.sparql.cache import ResultCache
from cdc_ld.sparql.pool import Pool
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.releases import Release, release
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source
from cdc_ld.store.tokens import Tokens
from cdc_ld.web.limits import Allowance

P = ParamSpec("P")
T = TypeVar("T")


class WebState:
    def __init__(self, folder: DataFolder, settings: Settings) -> None:
        self.folder = folder
        self.settings = settings
        self.pool = Pool(settings)
        self.results = ResultCache(settings.cache_mb * MB if settings.cache else 0)
        self.tokens = Tokens(folder.path)
        self.failures = Allowance(settings.failed_attempts)
        self.releases: dict[Release, Snapshot] = {}
        self.frozen: Snapshot | None = None
        """Set during a static build: every page shows this snapshot, and needs no server."""
        self._figures: WeakKeyDictionary[Source, dict[Any, Any]] = WeakKeyDictionary()
        self._working = threading.RLock()

    def remembered(self, source: Source, key: Any, work_out: Callable[[], T]) -> T:
        if not self.settings.cache:
            return work_out()
        known = self._figures.setdefault(source, {})
        if key not in known:
            with self._working:  # a crowd that arrives after an import waits for one answer
                if key not in known:
                    known[key] = work_out()
        result: T = known[key]
        return result

    def scratch(self, source: Source) -> Path:
        """A temporary folder that goes when this state of the data does."""
        with self._working:
            known = self._figures.setdefault(source, {})
            if "scratch" not in known:
                known["scratch"] = Path(tempfile.mkdtemp(prefix="cdc-ld-"))
                finalize(source, shutil.rmtree, known["scratch"], ignore_errors=True)
            return Path(known["scratch"])


def state() -> WebState:
    web_state: WebState = current_app.extensions["cdc-ld"]
    return web_state


def source() -> Snapshot:
    """The same snapshot throughout a request, however many imports finish meanwhile."""
    if "source" not in g:
        g.source = state().frozen or state().folder.current()
    snapshot: Snapshot = g.source
    return snapshot


def use_release(name: str) -> None:
    """From here on, the request sees this release in place of the current data."""
    site = state()
    found = release(site.folder.releases, name)
    if found not in site.releases:
        site.releases[found] = found.snapshot()
    g.source, g.release = site.releases[found], name


def per_snapshot(function: Callable[Concatenate[Source, P], T]) -> Callable[P, T]:
    """Gives the function the request's data, and keeps its result until that data changes."""

    @wraps(function)
    def cached(*arguments: P.args, **options: P.kwargs) -> T:
        site, data, key = state(), source(), (function, arguments, tuple(options.items()))
        # Even with the cache off, one page works a figure out only once.
        known: dict[Any, T] = g.setdefault("figures", {})
        if key not in known:
            memory = site.settings.columnar_memory_mb
            quick = ColumnarSource(data, memory) if site.settings.columnar else data
            known[key] = site.remembered(data, key, lambda: function(quick, *arguments, **options))
        return known[key]

    return cached
