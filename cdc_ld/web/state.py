"""The state that a web process keeps between requests."""

import shutil
import tempfile
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar
from weakref import WeakKeyDictionary, finalize

from cdc_ld.remote.client import Client
from cdc_ld.remote.source import RemoteSite
from cdc_ld.settings import MB, Settings, load_settings
from cdc_ld.sparql.cache import ResultCache
from cdc_ld.sparql.pool import Pool
from cdc_ld.store.folder import DataFolder
from cdc_ld.store.releases import Release
from cdc_ld.store.snapshot import Snapshot
from cdc_ld.store.source import Source
from cdc_ld.store.tokens import Tokens
from cdc_ld.web.metrics import Metrics
from cdc_ld.web.rate_limiter import RateLimiter

T = TypeVar("T")


class WebState:
    def __init__(self, folder: DataFolder, overrides: Mapping[str, Any]) -> None:
        self.folder = folder
        self._overrides = overrides
        settings = load_settings(folder.path, overrides)
        self._described: tuple[Mapping[str, Any], Settings] = ({}, settings)
        self.remote = None
        if settings.endpoint:
            client = Client(settings.endpoint, settings.query_timeout)
            self.remote = RemoteSite(client, settings.base_url)
        else:
            folder.require()
        self.pool = Pool(settings)
        self.metrics = Metrics(self._submission_number)
        self.pool.scheduler.watch = self.metrics.set_queue
        self.results = ResultCache(settings.cache_mb * MB if settings.cache else 0)
        self.tokens = Tokens(folder.path)
        self.failures = RateLimiter(settings.failed_attempts)
        self.requests = RateLimiter(settings.requests_per_minute)
        self.releases: dict[Release, Snapshot] = {}
        self.frozen: Snapshot | None = None
        """Set during a static build: every page shows this snapshot, and needs no server."""
        self._figures: WeakKeyDictionary[Source, dict[Any, Any]] = WeakKeyDictionary()
        self._working = threading.RLock()

    @property
    def settings(self) -> Settings:
        """A node learns the site's title and the like with its data, so ask for that first."""
        mirrored, settings = self._described
        if self.remote and (seen := self.remote.seen) and seen.settings != mirrored:
            settings = load_settings(self.folder.path, self._overrides, seen.settings)
            self._described = (seen.settings, settings)
        return settings

    def current(self) -> Source:
        return self.remote.current() if self.remote else self.frozen or self.folder.current()

    def _submission_number(self) -> int:
        return checked_number(self.current())

    def base_path(self) -> str:
        return self.remote.base_path() if self.remote else self.current().iris.base_path

    def cached(self, source: Source, key: Any, work_out: Callable[[], T]) -> T:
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


def checked_number(data: Source) -> int:
    """Its last submission's number. Raises StoreError unless the data can really be read."""
    data.select("SELECT ?h { ?h a schema:Hospital } LIMIT 1")
    return data.number
