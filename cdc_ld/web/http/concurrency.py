"""Limits how many pages are rendered at once, and how many threads submissions hold.

Python runs one thread at a time, so more pages would be no quicker. They would only slow the thread
that others wait for: the one that holds the write lock, or computes a figure that all need.
"""

import threading
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager

from flask import Flask, request

from cdc_ld.model.errors import BusyError
from cdc_ld.web.context import context

_SLOTS, _LEASE_SECONDS = 2, 0.25
_UNLIMITED_BLUEPRINTS = ("assets", "health", "sparql")


class ConcurrencyLimiter:
    """A semaphore whose slots expire after `lease` seconds.

    Slow requests therefore cannot block the others.
    """

    def __init__(self, slots: int, lease: float) -> None:
        self._slots = slots
        self._lease = lease
        self._queue_lock = threading.Lock()
        self._freed = threading.Condition()
        self._expiries: dict[object, float] = {}

    def enter(self) -> object:
        """Wait until a slot is free or has expired, and return a new slot."""
        with self._queue_lock, self._freed:
            while len(self._expiries) >= self._slots:
                oldest, expiry = next(iter(self._expiries.items()))
                if not self._freed.wait(expiry - time.monotonic()):
                    self._expiries.pop(oldest, None)
            self._expiries[slot := object()] = time.monotonic() + self._lease
        return slot

    def leave(self, slot: object) -> None:
        """Release a slot that `enter` returned."""
        with self._freed:
            self._expiries.pop(slot, None)
            self._freed.notify()


class ThreadQuota:
    """A number of threads for one kind of request, of which no client can take all.

    Any client may have the `shared` ones. The `reserved` ones go to clients that hold few.
    """

    _FEW = 2

    def __init__(self, shared: int, reserved: int) -> None:
        self.size = shared + reserved
        self._shared = shared
        self._lock = threading.Lock()
        self._held: Counter[str] = Counter()

    @contextmanager
    def held_by(self, client: str) -> Iterator[None]:
        """Count this thread for the block. Raises BusyError if none is left for this client."""
        with self._lock:
            limit = self.size if self._held[client] < self._FEW else self._shared
            if self._held.total() >= limit:
                raise BusyError("Many submissions are waiting. Try again shortly.")
            self._held[client] += 1
        try:
            yield
        finally:
            with self._lock:
                self._held -= Counter([client])


# A request holds a thread while its body arrives and while it waits, and pages need the others.
SUBMISSIONS = ThreadQuota(40, 16)
ANONYMOUS_FORMS = ThreadQuota(24, 8)


def register(app: Flask) -> None:
    """Make each request for a page hold a slot while it is handled."""
    limiter = ConcurrencyLimiter(_SLOTS, _LEASE_SECONDS)

    @app.before_request
    def enter() -> None:
        if request.method in ("GET", "HEAD") and request.blueprint not in _UNLIMITED_BLUEPRINTS:
            context().slot = limiter.enter()

    @app.teardown_request
    def leave(error: BaseException | None) -> None:
        if (slot := context().slot) is not None:
            limiter.leave(slot)
