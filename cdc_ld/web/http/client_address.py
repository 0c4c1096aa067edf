"""The address of the client that sent a request, as limits and logs identify it."""

import ipaddress
import re

from flask import request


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
