"""Requests that offer an upgrade which the server does not make, as Java's HttpClient and `curl --http2` send them."""

import json
import socket
from http.client import HTTPResponse

import pytest

from tests.service.calls import history, ok, path

H2C = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQCAAAAAAIAAAAA"


def head(method, target, *headers):
    return "\r\n".join([f"{method} {target} HTTP/1.1", "Host: localhost", *headers, "", ""]).encode()


def whole(method, target, body, offer=H2C):
    return head(method, target, offer, f"Content-Length: {len(body)}") + body.encode()


def status(connection):
    with HTTPResponse(connection) as reply:
        reply.begin()
        reply.read()
        return reply.status


@pytest.fixture
def connection(server):
    with socket.create_connection(("127.0.0.1", server.port), timeout=30) as opened:
        yield opened


@pytest.mark.parametrize(
    "offer",
    [H2C, "Connection: close, Upgrade\r\nUpgrade: TLS/1.2", "Connection: Upgrade\r\nUpgrade: websocket"],
    ids=["h2c", "last request", "websocket"],
)
def test_a_write_that_offers_an_upgrade_is_stored(connection, http, name, offer):
    connection.sendall(whole("POST", "/write", f"{name} v=7", offer))
    assert status(connection) == 204
    assert history(http, f"{name}.v")["values"] == [7]


def test_settings_that_come_in_chunks_after_the_head_are_kept(connection, http, name):
    connection.sendall(head("PUT", path(name), H2C, "Transfer-Encoding: chunked", "Expect: 100-continue"))
    assert connection.recv(25) == b"HTTP/1.1 100 Continue\r\n\r\n"
    connection.sendall(b'd\r\n{"retention":\r\n3\r\n12}\r\n0\r\n\r\n')
    assert status(connection) == 200
    assert ok(http.get(path(name)))["retention"] == 12


def test_each_of_several_requests_in_one_packet_keeps_its_body(connection, http, name):
    writes = [whole("POST", "/write", f"{name} v={value}") for value in range(3)]
    connection.sendall(b"".join([*writes, head("GET", "/ping", H2C), head("GET", "/ping", "Connection: close")]))
    with connection.makefile("rb") as replies:
        assert replies.read().count(b"HTTP/1.1 204") == 5
    assert history(http, f"{name}.v")["values"] == [0, 1, 2]


def test_a_url_that_is_too_long_gets_a_problem_document(server):
    with socket.create_connection(("127.0.0.1", server.port)) as connection:
        connection.sendall(b"GET /v1/alarms?stream=%b HTTP/1.1\r\nhost: here\r\n\r\n" % (b"a" * 70_000))
        head, body = connection.makefile("rb").read().split(b"\r\n\r\n")
    assert b"400 Bad Request\r\ncontent-type: application/problem+json" in head
    assert json.loads(body)["detail"].startswith("The URL has over 65535 bytes")
