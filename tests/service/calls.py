"""The API as a client uses it."""

import json
import os
import re
import subprocess
import sys
from contextlib import contextmanager
from urllib.parse import quote, urlencode

from websockets.sync.client import connect

from tests.servers import ROOT, wait_for

TEXTBOOK = {"kind": "cusum", "mean": 0, "sd": 1, "threshold": 8}
EVERY_FIVE = {**TEXTBOOK, "threshold": 4, "after_alarm": "restart"}
"""Raises one alarm for each value of 5."""


def path(name, resource=""):
    return f"/v1/streams/{quote(name, safe='')}{resource and '/' + resource}"


def ok(reply):
    assert reply.status_code == 200, reply.text
    return reply.json()


def configure(http, name, *detectors, **settings):
    return ok(http.put(path(name), json={"detectors": list(detectors), **settings}))


def post(http, name, values, times=None, **request):
    body = {"values": list(values)} | ({} if times is None else {"times": list(times)})
    return ok(http.post(path(name, "observations"), json=body, **request))


def history(http, name, **query):
    return ok(http.get(path(name, "observations"), params=query))


def alarms(http, name, **query):
    return ok(http.get("/v1/alarms", params={"stream": name, **query}))["alarms"]


def incidents(http, name, **query):
    return ok(http.get("/v1/incidents", params={"stream": name, **query}))["incidents"]


def resolve(http, incident, resolution, **fields):
    return ok(http.post(f"/v1/incidents/{incident['id']}/resolve", json={"resolution": resolution, **fields}))


def metric(http, name):
    found = re.search(rf"^shiftwatch_{re.escape(name)} (\S+)", http.get("/metrics").text, re.MULTILINE)
    return float(found[1]) if found else 0


def problem(reply, status, code):
    """The detail of a reply that must be this problem."""
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json"), reply.text
    document = reply.json()
    assert (document["status"], document["code"]) == (status, code)
    assert document["title"]
    return document["detail"]


def socket_url(server, **query):
    return f"ws://127.0.0.1:{server.port}/v1/alarms/ws?{urlencode(query, doseq=True)}"


@contextmanager
def subscribe(server, options=None, **query):
    """A WebSocket that has had its `ready` message, which is kept as `.ready`."""
    with connect(socket_url(server, **query), proxy=None, **(options or {})) as socket:
        socket.ready = receive(socket)
        assert socket.ready["type"] == "ready"
        yield socket


def receive(socket, seconds=30):
    return json.loads(socket.recv(seconds))


def bare(message):
    """An alarm without what a subscription adds."""
    return {field: value for field, value in message.items() if field not in ("type", "cursor")}


def post_until_taken(http, name, values, times):
    """Resend after a 503, as a sender should."""
    body = {"values": list(values), "times": list(times)}

    def taken():
        reply = http.post(path(name, "observations"), json=body)
        return reply.status_code != 503 and ok(reply)

    return wait_for(taken, 60)


def failure_of(*arguments, env=None):
    """The one line with which a command fails."""
    command = [sys.executable, "-m", "service", *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, timeout=60, env=os.environ | (env or {}))
    assert result.returncode == 1, result.stderr
    [line] = result.stderr.splitlines()
    return line
