"""The two services' addresses."""

import ipaddress
from urllib.parse import urlsplit


def is_loopback(url: str) -> bool:
    """A proxy that the environment names cannot reach this machine's loopback."""
    host = urlsplit(url).hostname or ""
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def host_of(url: str) -> str:
    """Fit for a log: without any user, password or token."""
    return urlsplit(url).netloc.rpartition("@")[2]
