"""Where the server listens, the links that reach it, and the origins it trusts."""

import errno
import ipaddress
import os
import re
import socket
import sys
from dataclasses import dataclass
from typing import NamedTuple
from urllib.parse import urlsplit

import psutil
from tornado.netutil import bind_sockets

EVERY_ADDRESS = "0.0.0.0"

_WILDCARDS = (EVERY_ADDRESS, "::")
_LOOPBACK_NAMES = ("localhost", "127.0.0.1", "::1")
_DEFAULT_PORTS = {"http": 80, "https": 443}
# Containers, virtual machines and VPNs, which students' devices seldom reach.
_VIRTUAL_INTERFACE = re.compile(
    r"docker|podman|br-|bridge|veth|virbr|vmnet|vmware|vbox|virtualbox|u?tun|tap|wg|tailscale",
    re.IGNORECASE,
)


class Origin(NamedTuple):
    """The part of a page's address before the path."""

    scheme: str
    host: str
    port: int

    @classmethod
    def parse(cls, text: str, *, scheme: str = "http") -> "Origin":
        """Read `[SCHEME://]HOST[:PORT]`, or raise ValueError."""
        problem = ValueError(
            f"origin {text!r} must name one host, with no wildcard and no path, "
            "such as 192.168.1.20:8080 or https://example.org"
        )
        try:
            parts = urlsplit(text if "://" in text else f"{scheme}://{text}")
            host, port = parts.hostname or "", parts.port
        except ValueError:
            raise problem from None
        extras = parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc
        plain_host = re.fullmatch(r"[\w.:-]+", host, re.ASCII)
        if extras or not plain_host or parts.scheme not in _DEFAULT_PORTS:
            raise problem
        return cls(parts.scheme, host, port or _DEFAULT_PORTS[parts.scheme])

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        port = "" if self.port == _DEFAULT_PORTS[self.scheme] else f":{self.port}"
        return f"{self.scheme}://{host}{port}"


@dataclass(frozen=True)
class Endpoint:
    """A listening server as the outside sees it."""

    address: str
    port: int
    prefix: str = ""
    extra_origins: tuple[Origin, ...] = ()

    def local_link(self) -> str:
        """The link for a browser on this machine."""
        host = "localhost" if self.address in _WILDCARDS else self.address
        return self._link(Origin("http", host, self.port))

    def teacher_link(self, secret: str, page: str = "") -> str:
        """The secret is in the fragment, which no browser sends and so no proxy logs."""
        named = self._link(self.extra_origins[0]) if self.extra_origins else None
        return f"{page or named or self.local_link()}#teacher={secret}"

    def shared_links(self) -> list[str]:
        """Links for other devices, the likeliest first."""
        if is_in_container():  # whose own addresses no other device can reach
            hosts = []
        elif self.address == EVERY_ADDRESS:
            hosts = network_addresses()
        elif self.address == "::":
            hosts = network_addresses(socket.AF_INET6)
        else:
            hosts = [] if _is_loopback(self.address) else [self.address]
        own = [Origin("http", host, self.port) for host in hosts]
        return [self._link(origin) for origin in (*self.extra_origins, *own)]

    def trusts(self, origin_header: str, host_header: str) -> bool:
        """Whether a page from this origin may open a websocket.

        One of the machine's own names may come with another port if the request itself was sent
        there, as it is through Docker or an SSH tunnel. A matching Host header alone proves
        nothing, since any site can point its name at this machine.
        """
        try:
            origin = Origin.parse(origin_header)
            if origin in self.extra_origins:
                return True
            return origin.host in self._own_names() and (
                origin.port == self.port
                or origin == Origin.parse(host_header, scheme=origin.scheme)
            )
        except ValueError:
            return False

    def _own_names(self) -> set[str]:
        names = {*_LOOPBACK_NAMES, self.address.lower()}
        if not _is_loopback(self.address):
            # Read on every call, since a laptop's address changes with its network.
            machine = socket.gethostname().lower()
            short = machine.partition(".")[0]
            names |= {machine, short, f"{short}.local"}
            names |= {*network_addresses(), *network_addresses(socket.AF_INET6)}
        return names

    def _link(self, origin: Origin) -> str:
        return f"{origin}{self.prefix}/"


def is_in_container() -> bool:
    """The Dockerfile sets this variable."""
    return bool(os.environ.get("QLE_IN_CONTAINER"))


def network_addresses(family: socket.AddressFamily = socket.AF_INET) -> list[str]:
    """This machine's addresses on its networks, physical ones first. Sends no packet."""
    status = psutil.net_if_stats()
    found = [
        (bool(_VIRTUAL_INTERFACE.match(name)), ipaddress.ip_address(entry.address))
        for name, entries in psutil.net_if_addrs().items()
        if name not in status or status[name].isup
        for entry in entries
        if entry.family == family
    ]
    found.sort(key=lambda item: (item[0], item[1].is_link_local))
    return [str(ip) for _, ip in found if not ip.is_loopback and "%" not in str(ip)]


def clean_prefix(text: str) -> str:
    """Return a path prefix as "" or "/like/this"."""
    parts = [part for part in text.split("/") if part]
    if not all(re.fullmatch(r"[\w~-][\w.~-]*", part, re.ASCII) for part in parts):
        raise ValueError(
            f"prefix {text!r} must be a path of letters, digits, '-', '_' and '.', such as /qle"
        )
    return "".join(f"/{part}" for part in parts)


def listen(address: str, port: int) -> list[socket.socket]:
    """Open the listening sockets, or raise OSError with a one-line reason."""
    try:
        if port and sys.platform != "linux":
            _check_overlapping(address, port)
        return bind_sockets(port, address, backlog=1024)
    except (socket.gaierror, UnicodeError):
        raise OSError(f"address {address!r} is not an address of this machine") from None
    except OSError as error:
        reasons = {
            errno.EADDRINUSE: f"port {port} is already in use; choose another with --port",
            errno.EACCES: f"this user may not listen on port {port}; choose another with --port",
            errno.EADDRNOTAVAIL: f"address {address!r} is not an address of this machine",
        }
        fallback = f"cannot listen on {address}, port {port}: {error.strerror}"
        raise OSError(reasons.get(error.errno or 0, fallback)) from None


def _check_overlapping(address: str, port: int) -> None:
    """Raise OSError if the port is in use under a wider or a narrower address.

    Linux refuses such a bind by itself. macOS and Windows refuse only the very same address.
    """
    for family, *_, (host, *_) in socket.getaddrinfo(address, port, type=socket.SOCK_STREAM):
        is_ipv6 = family == socket.AF_INET6
        wildcard, loopback = ("::", "::1") if is_ipv6 else (EVERY_ADDRESS, "127.0.0.1")
        for other in [loopback, *network_addresses(family)] if host == wildcard else [wildcard]:
            try:
                _try_binding(family, other, port)
            except OSError as error:
                if error.errno == errno.EADDRINUSE:
                    raise


def _try_binding(family: socket.AddressFamily, host: str, port: int) -> None:
    # It never listens, so no firewall asks about it.
    with socket.socket(family) as trial:
        # Ignores the connections of a server just stopped. On Windows it would ignore a live one.
        if sys.platform != "win32":
            trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if family == socket.AF_INET6:
            trial.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 1)
        trial.bind((host, port))


def _is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
