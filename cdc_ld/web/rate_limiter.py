"""Limits how often each client may do something."""

import math
import threading
import time
from collections import OrderedDict

_MAX_CLIENTS = 100_000


class RateLimiter:
    """A leaky bucket for each client.

    A client may do `per_minute` actions at once, and its bucket empties in a minute. A rate of 0
    means no limit.
    """

    def __init__(self, per_minute: float) -> None:
        self._per_minute = per_minute
        self._usage: OrderedDict[str, tuple[float, float]] = OrderedDict()
        self._lock = threading.RLock()

    def seconds_to_wait(self, client: str) -> int:
        """Return the seconds until the client may act again, or 0 if it may act now."""
        if not self._per_minute:
            return 0
        with self._lock:
            return max(
                0, math.ceil((self._used(client) + 1 - self._per_minute) * 60 / self._per_minute)
            )

    def record(self, client: str) -> None:
        """Count one action against the client's limit."""
        if not self._per_minute:
            return
        with self._lock:
            self._usage[client] = (self._used(client) + 1, time.monotonic())
            self._usage.move_to_end(client)
            if len(self._usage) > _MAX_CLIENTS:
                self._usage.popitem(last=False)

    def acquire(self, client: str) -> int:
        """Count one action and return 0, or return the seconds to wait if over the limit."""
        with self._lock:
            if not (seconds := self.seconds_to_wait(client)):
                self.record(client)
            return seconds

    def _used(self, client: str) -> float:
        used, since = self._usage.get(client, (0.0, 0.0))
        return max(0.0, used - (time.monotonic() - since) * self._per_minute / 60)
