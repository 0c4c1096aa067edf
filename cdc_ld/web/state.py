"""The state that a web process keeps between requests."""

import shutil
import sys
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
from cdc_ld.workers.scheduler import Scheduler

T = TypeVar("T")

TURN_SECONDS = 60
"""How long a submission waits for a worker process, and then for its turn to write."""


class WebState:
    """Everything that one application's requests share: data, settings, caches and limiters."""

    def __init__(self, folder: DataFolder, overrides: Mapping[str, Any]) -> None:
        self.folder = folder
        self._overrides = overrides
        settings = load_settings(folder.path, overrides)
        self._loaded_settings: tuple[Mapping[str, Any], Settings] = ({}, settings)
        self.remote = None
        if settings.endpoint:
            client = Client(settings.endpoint, settings.query_timeout)
            self.remote = RemoteSite(client, settings.base_url)
        else:
            folder.require()
        self.pool = Pool(settings)
        self.metrics = Metrics(self._submission_number)
        self.pool.scheduler.on_change = self.metrics.set_queue
        # The threads that submissions may hold are limited, so these queues need no limit.
        self.upload_turns = Scheduler(settings.upload_workers, sys.maxsize, TURN_SECONDS)
        self.write_turns = Scheduler(1, sys.maxsize, TURN_SECONDS)
        """Lets tokens take turns at the write lock, however many submissions each has waiting."""
        self.query_cache = ResultCache(settings.cache_mb * MB if settings.cache else 0)
        self.tokens = Tokens(folder.path)
        self.failure_limiter = RateLimiter(settings.failed_attempts)
        self.request_limiter = RateLimiter(settings.requests_per_minute)
        self.releases: dict[Release, Snapshot] = {}
        self.static_snapshot: Snapshot | None = None
        """Set during a static build: every page shows this snapshot, and needs no server."""
        self._cache: WeakKeyDictionary[Source, dict[Any, Any]] = WeakKeyDictionary()
        self._cache_lock = threading.RLock()

    @property
    def settings(self) -> Settings:
        """Return the site's settings.

        A replica gets some of them, such as the title, with its data, so call `current` first.
        """
        mirrored, settings = self._loaded_settings
        if (
            self.remote
            and (last_state := self.remote.last_state)
            and last_state.settings != mirrored
        ):
            settings = load_settings(self.folder.path, self._overrides, last_state.settings)
            self._loaded_settings = (last_state.settings, settings)
        return settings

    @property
    def is_static(self) -> bool:
        """Return whether the pages are being written as a static build."""
        return self.static_snapshot is not None

    def current(self) -> Source:
        """Return the current data: from the remote store, the static build or the data folder."""
        if self.remote:
            return self.remote.current()
        return self.static_snapshot or self.folder.current()

    def _submission_number(self) -> int:
        return verified_submission_number(self.current())

    def base_path(self) -> str:
        """Return the path of the site's base URL, or "" if the site is at the root."""
        return self.remote.base_path() if self.remote else self.current().iris.base_path

    def cached(self, source: Source, key: Any, compute: Callable[[], T]) -> T:
        """Return the result of `compute`, cached under `key` for as long as `source` is in use."""
        if not self.settings.cache:
            return compute()
        known = self._cache.setdefault(source, {})
        if key not in known:
            with self._cache_lock:  # concurrent requests wait for one computation
                if key not in known:
                    known[key] = compute()
        result: T = known[key]
        return result

    def temporary_folder(self, source: Source) -> Path:
        """Return a temporary folder that is removed once `source` is no longer in use."""
        with self._cache_lock:
            known = self._cache.setdefault(source, {})
            if "scratch" not in known:
                known["scratch"] = Path(tempfile.mkdtemp(prefix="cdc-ld-"))
                finalize(source, shutil.rmtree, known["scratch"], ignore_errors=True)
            return Path(known["scratch"])


def verified_submission_number(data: Source) -> int:
    """Return the last submission's number. Raises StoreError unless a query really succeeds."""
    data.select("SELECT ?h { ?h a schema:Hospital } LIMIT 1")
    return data.number
