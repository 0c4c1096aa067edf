"""Who a client is, and how often it may do something."""

import ipaddress
import math
import re
import threading
import time
from collections import OrderedDict

from flask import request

_MAX_CLIENTS = 100_000


def client_address(proxies: int) -> str:
    """Each of our own proxies adds one address to X-Forwarded-For. Earlier ones are hearsay."""
    hops = request.headers.get("X-Forwarded-For", "").split(",")
    forwarded = _client(hops[-proxies].strip()) if 0 < proxies <= len(hops) else None
    return forwarded or _client(request.remote_addr or "") or "unknown"


def _client(text: str) -> str | None:
    """Some proxies add the port, which differs from one connection to the next."""
    with_port = re.fullmatch(r"\[(.*)\](?::\d+)?|([\d.]+):\d+", text)
    try:
        address = ipaddress.ip_address((with_port[1] or with_port[2] or "") if with_port else text)
    except ValueError:
        return None
    if isinstance(address, ipaddress.IPv4Address) or address.ipv4_mapped:
        return str(getattr(address, "ipv4_mapped", address))
    # One subscriber has a whole /64.
    return str(ipaddress.IPv6Network((int(address), 64), strict=False))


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
