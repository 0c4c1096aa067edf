"""Lets only a few pages be worked on at once.

Python runs one thread at a time, so more would be no quicker. They would only slow the thread
that others wait for: the one that holds the write lock, or works out a figure for them all.
"""

import threading
import time

from flask import Flask, request

from cdc_ld.web.context import context

_SLOTS, _LEASE_SECONDS = 2, 0.25
_NOT_PAGES = ("assets", "health", "sparql")


class ConcurrencyLimiter:
    """A slot lapses after `lease` seconds, so that slow requests cannot hold up the others."""

    def __init__(self, slots: int, lease: float) -> None:
        self._slots = slots
        self._lease = lease
        self._line = threading.Lock()
        self._freed = threading.Condition()
        self._lapsing: dict[object, float] = {}

    def enter(self) -> object:
        with self._line, self._freed:
            while len(self._lapsing) >= self._slots:
                oldest, lapses = next(iter(self._lapsing.items()))
                if not self._freed.wait(lapses - time.monotonic()):
                    self._lapsing.pop(oldest, None)
            self._lapsing[slot := object()] = time.monotonic() + self._lease
        return slot

    def leave(self, slot: object) -> None:
        with self._freed:
            self._lapsing.pop(slot, None)
            self._freed.notify()


def register(app: Flask) -> None:
    limiter = ConcurrencyLimiter(_SLOTS, _LEASE_SECONDS)

    @app.before_request
    def enter() -> None:
        if request.method in ("GET", "HEAD") and request.blueprint not in _NOT_PAGES:
            context().slot = limiter.enter()

    @app.teardown_request
    def leave(error: BaseException | None) -> None:
        if (slot := context().slot) is not None:
            limiter.leave(slot)
