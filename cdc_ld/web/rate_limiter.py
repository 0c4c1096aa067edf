"""Limits how often each client may do something."""

import math
import threading
import time
from collections import OrderedDict

_MAX_CLIENTS = 100_000


class RateLimiter:
    """Each client may spend `per_minute` at once, and earns it back in a minute. 0 is no limit."""

    def __init__(self, per_minute: float) -> None:
        self._most = per_minute
        self._spent: OrderedDict[str, tuple[float, float]] = OrderedDict()
        self._lock = threading.RLock()

    def seconds_to_wait(self, client: str) -> int:
        """0 if the client has one more to spend."""
        if not self._most:
            return 0
        with self._lock:
            return max(0, math.ceil((self._debt(client) + 1 - self._most) * 60 / self._most))

    def spend(self, client: str) -> None:
        if not self._most:
            return
        with self._lock:
            self._spent[client] = (self._debt(client) + 1, time.monotonic())
            self._spent.move_to_end(client)
            if len(self._spent) > _MAX_CLIENTS:
                self._spent.popitem(last=False)

    def take(self, client: str) -> int:
        """Spends one and returns 0, or else returns the seconds to wait."""
        with self._lock:
            if not (seconds := self.seconds_to_wait(client)):
                self.spend(client)
            return seconds

    def _debt(self, client: str) -> float:
        debt, since = self._spent.get(client, (0.0, 0.0))
        return max(0.0, debt - (time.monotonic() - since) * self._most / 60)
