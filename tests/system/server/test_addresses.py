import errno
import socket
import sys
from types import SimpleNamespace

import psutil
import pytest

from qleapp.server import console
from qleapp.server.addresses import Endpoint, Origin, clean_prefix, listen, network_addresses


@pytest.fixture
def laptop(monkeypatch):
    """A machine on Wi-Fi, with Docker installed and its cable unplugged."""
    addresses = {
        "lo": [(socket.AF_INET, "127.0.0.1"), (socket.AF_INET6, "::1")],
        "docker0": [(socket.AF_INET, "198.51.100.1")],
        "eth0": [(socket.AF_INET, "203.0.113.7")],
        "wlan0": [(socket.AF_INET, "192.0.2.20"), (socket.AF_INET6, "fe80::1%wlan0")],
    }
    entries = {
        name: [SimpleNamespace(family=family, address=address) for family, address in pairs]
        for name, pairs in addresses.items()
    }
    status = {name: SimpleNamespace(isup=name != "eth0") for name in addresses}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: entries)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: status)
    monkeypatch.setattr(socket, "gethostname", lambda: "Lectern")
    return entries


def test_addresses_put_the_physical_network_first(laptop):
    assert network_addresses() == ["192.0.2.20", "198.51.100.1"]
    assert network_addresses(socket.AF_INET6) == []


@pytest.mark.parametrize(
    ("origin", "host", "on_loopback", "in_class"),
    [
        ("http://localhost:5006", "localhost:5006", True, True),
        ("http://127.0.0.1:5006", "127.0.0.1:5006", True, True),
        ("http://[::1]:5006", "[::1]:5006", True, True),
        ("http://localhost:8080", "localhost:8080", True, True),  # a remapped port
        ("https://localhost", "localhost", True, True),
        ("http://localhost:8080", "localhost:5006", False, False),  # another program's page
        ("http://192.0.2.20:5006", "192.0.2.20:5006", False, True),
        ("http://lectern.local:5006", "lectern.local:5006", False, True),
        ("http://192.0.2.21:5006", "192.0.2.20:5006", False, False),  # a neighbour's page
        ("http://other.example:5006", "other.example:5006", False, False),  # a borrowed name
        ("http://localhost.other.example:5006", "localhost:5006", False, False),
        ("null", "localhost:5006", False, False),
        ("", "localhost:5006", False, False),
        ("https://school.example", "127.0.0.1:5006", True, True),
        ("http://school.example", "school.example", False, False),
    ],
)
def test_trusted_origins(laptop, origin, host, on_loopback, in_class):
    extra = (Origin.parse("https://School.example/"),)
    assert Endpoint("localhost", 5006, "", extra).trusts(origin, host) is on_loopback
    assert Endpoint("0.0.0.0", 5006, "", extra).trusts(origin, host) is in_class


def test_a_new_network_is_trusted_without_a_restart(laptop):
    endpoint = Endpoint("0.0.0.0", 5006)
    assert not endpoint.trusts("http://192.0.2.99:5006", "192.0.2.99:5006")
    laptop["wlan0"][0].address = "192.0.2.99"
    assert endpoint.trusts("http://192.0.2.99:5006", "192.0.2.99:5006")


@pytest.mark.parametrize(
    "text", ["*", "*:5006", "*.example.org", "", "ftp://a", "a:port", "a:99999", "a/qle", "me@a"]
)
def test_an_origin_names_one_host(text):
    with pytest.raises(ValueError, match="must name one host"):
        Origin.parse(text)


def test_prefixes():
    assert [clean_prefix(text) for text in ("", "/", "qle", "/a/b/")] == ["", "", "/qle", "/a/b"]
    for text in ("a b", "/../x", "a?b", "(.*)"):
        with pytest.raises(ValueError, match="prefix"):
            clean_prefix(text)


def test_the_default_address_is_loopback_only():
    sockets = listen("localhost", 0)
    bound = {listener.getsockname()[0] for listener in sockets}
    for listener in sockets:
        listener.close()
    assert {"127.0.0.1"} <= bound <= {"127.0.0.1", "::1"}


def test_the_class_gets_a_link_and_its_code(laptop, capsys):
    console.announce(Endpoint("0.0.0.0", 5006, "/qle"), classroom=True)
    printed = capsys.readouterr().out
    assert "For the class: http://192.0.2.20:5006/qle/\n" in printed
    assert "try: http://198.51.100.1:5006/qle/" in printed
    assert "█" in printed


def test_a_named_origin_leads_the_links(laptop):
    endpoint = Endpoint("0.0.0.0", 5006, "", (Origin.parse("192.0.2.5:8080"),))
    assert endpoint.shared_links()[0] == "http://192.0.2.5:8080/"


def test_a_class_that_cannot_reach_the_server_is_announced(capsys):
    console.announce(Endpoint("localhost", 5006), classroom=True)
    assert "other devices cannot reach" in capsys.readouterr().err


def test_a_container_offers_only_the_address_that_it_is_told(laptop, monkeypatch, capsys):
    monkeypatch.setenv("QLE_IN_CONTAINER", "1")
    named = Endpoint("0.0.0.0", 5006, "", (Origin.parse("192.0.2.5:8080"),))
    assert named.shared_links() == ["http://192.0.2.5:8080/"]
    console.announce(Endpoint("0.0.0.0", 5006), classroom=True)
    printed = capsys.readouterr()
    assert "For the class" not in printed.out
    assert "--allow-origin" in printed.err


@pytest.fixture
def macos(monkeypatch):
    """With SO_REUSEADDR, only the very same address and port count as in use."""
    bound = []

    class BsdSocket(socket.socket):
        def bind(self, address):
            if self.getsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR):
                if address[:2] in [each.getsockname()[:2] for each in bound if each.fileno() >= 0]:
                    raise OSError(errno.EADDRINUSE, "Address already in use")
                self.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)  # lets Linux overlap
            super().bind(address)
            bound.append(self)

    monkeypatch.setattr(socket, "socket", BsdSocket)
    monkeypatch.setattr(sys, "platform", "darwin")
    yield
    for each in bound:
        each.close()


@pytest.mark.parametrize(("first", "second"), [("localhost", "0.0.0.0"), ("0.0.0.0", "localhost")])
def test_macos_finds_the_port_in_use_under_an_overlapping_address(macos, first, second):
    port = listen(first, 0)[0].getsockname()[1]
    with pytest.raises(OSError, match=f"port {port} is already in use"):
        listen(second, port)


@pytest.mark.parametrize("address", ["localhost", "0.0.0.0"])
def test_macos_restarts_straight_after_a_stop(macos, address):
    (listener,) = listen("127.0.0.1", 0)
    port = listener.getsockname()[1]
    with listener, socket.create_connection(("127.0.0.1", port)):
        listener.setblocking(True)
        listener.accept()[0].close()  # whoever closes first is left in TIME_WAIT
    assert listen(address, port)[0].getsockname()[1] == port
