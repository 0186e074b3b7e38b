"""Redis users with few permissions. The least ACL is read from the docs."""

import re
import subprocess
import sys

import pytest

from tests.clusters import two_primaries
from tests.servers import ROOT, Redis, Server
from tests.service.calls import (
    EVERY_FIVE,
    alarms,
    configure,
    failure_of,
    history,
    incidents,
    ok,
    path,
    post,
    receive,
    resolve,
    subscribe,
)

LEAST = re.search(r"ACL SETUSER shiftwatch on >PASSWORD (.*)", (ROOT / "docs/operations.md").read_text())[1].split()


def login(store, *changes):
    """The address for a user with the least ACL, and then these changes to it."""
    store.client.execute_command("ACL", "SETUSER", "shiftwatch", "on", ">hunter2", *LEAST, *changes)
    return f"redis://shiftwatch:hunter2@127.0.0.1:{store.port}"


def test_the_least_acl_is_enough_to_serve_back_up_and_restore(tmp_path):
    def run(verb, store):
        command = [sys.executable, "-m", "service", verb, tmp_path / "backup", "--redis-url", login(store)]
        subprocess.run(command, cwd=ROOT, check=True, timeout=60)

    with Redis() as store, Redis() as copy, Server("--redis-url", login(store)) as server:
        configure(server.http, "s", EVERY_FIVE)
        with subscribe(server) as subscriber:
            post(server.http, "s", [0] * 2000 + [5], headers={"Idempotency-Key": "once"})
            assert receive(subscriber)["index"] == 2000
        assert (len(history(server.http, "s")["values"]), len(alarms(server.http, "s"))) == (2001, 1)
        resolve(server.http, incidents(server.http, "s")[0], "accepted")
        mute = ok(server.http.post("/v1/mutes", json={"streams": ["s"], "for": "1h"}))
        assert server.http.delete(f"/v1/mutes/{mute['id']}").status_code == 204
        run("backup", store)
        run("restore", copy)
        assert copy.client.keys("*:record:s")
        assert server.http.delete(path("s")).status_code == 204
        denied = {entry["object"] for each in (store, copy) for entry in each.client.acl_log(128)}
        assert denied <= {"info", "config|get", "client|setinfo"}
        assert server.log.count("does not answer INFO") == 1


def test_the_least_acl_allows_every_command_that_the_store_names(store):
    def commands(rule):
        return store.client.acl_cat(rule[2:]) if rule.startswith("+@") else [rule[1:]]

    allowed = {name.partition("|")[0] for rule in LEAST if rule.startswith("+") for name in commands(rule)}
    known = {name.decode() for name in store.client.command_list()}
    sources = "".join(
        file.read_text() for kind in ("py", "lua") for file in (ROOT / "service/store").rglob(f"*.{kind}")
    )
    named = {word.lower() for word in re.findall(r"""["']([A-Z]+)["']""", sources)} & known
    assert {"time", "xadd", "wait"} <= named
    assert named - allowed <= {"info", "config", "sentinel"}


@pytest.mark.parametrize(
    ("changes", "cause"),
    [("-time -xadd", "TIME, XADD"), ("-evalsha", "evalsha"), ("resetkeys ~other:*", "key"), ("-get", "script")],
)
def test_a_user_who_lacks_a_permission_is_refused_at_start(changes, cause):
    with Redis() as store:
        refusal = failure_of("serve", "--port", 0, "--redis-url", login(store, *changes.split()))
    assert (cause in refusal, "least ACL" in refusal, "hunter2" in refusal) == (True, True, False), refusal


def test_only_a_cluster_needs_the_permission_to_ask_for_slots():
    with two_primaries() as nodes:
        urls = [login(node, "-cluster|slots") for node in nodes]
        assert "cluster|slots" in failure_of("serve", "--port", 0, "--redis-url", urls[0])
    with Redis() as store, Server("--redis-url", login(store, "-cluster|slots")) as server:
        assert post(server.http, "s", [1])["accepted"] == 1
