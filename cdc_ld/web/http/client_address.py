"""The address of the client that sent a request, as limits and logs identify it."""

import ipaddress
import re

from flask import request


def client_address(proxies: int) -> str:
    """Return the client's IP address, given the number of trusted proxies in front of the site.

    Each of those adds one address to X-Forwarded-For. Earlier addresses may be forged.
    """
    hops = request.headers.get("X-Forwarded-For", "").split(",")
    forwarded = _normalized(hops[-proxies].strip()) if 0 < proxies <= len(hops) else None
    return forwarded or _normalized(request.remote_addr or "") or "unknown"


def _normalized(text: str) -> str | None:
    """Return an IPv4 address or an IPv6 /64 network, or None if the text is not an address.

    Some proxies add the port. It is dropped, because it differs between connections.
    """
    with_port = re.fullmatch(r"\[(.*)\](?::\d+)?|([\d.]+):\d+", text)
    try:
        address = ipaddress.ip_address((with_port[1] or with_port[2] or "") if with_port else text)
    except ValueError:
        return None
    if isinstance(address, ipaddress.IPv4Address) or address.ipv4_mapped:
        return str(getattr(address, "ipv4_mapped", address))
    # One subscriber has a whole /64.
    return str(ipaddress.IPv6Network((int(address), 64), strict=False))
