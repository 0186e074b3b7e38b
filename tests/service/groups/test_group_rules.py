"""A server whose rules make groups, with a notification address and a webhook."""

from types import SimpleNamespace

import pytest

from service.config.group import GroupRule
from service.config.server import load_settings
from service.core.problems import Problem
from tests.receivers import SECRET, Receiver
from tests.servers import Redis, Server, wait_for
from tests.service.calls import alarms, configure, incidents, ok, path, post
from tests.service.groups.machines import caught_up, group_path, put, readings, replayed, report


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    config = tmp_path_factory.mktemp("groups") / "shiftwatch.toml"
    with Receiver() as phone, Receiver() as hook, Redis() as redis:
        config.write_text(f"""
max_groups = 4
groups = [{{by = "host", wait = "1s"}}, {{match = "plant|*|*", name = "line {{}}", step = "1m"}}]
notify = [{{url = "json://127.0.0.1:{phone.server_port}/", wait = "300ms"}}]
webhooks = [{{url = "{hook.url}", secret = "{SECRET}"}}]
""")
        with Server("--redis-url", redis.url, "--config", config) as server:
            yield SimpleNamespace(server=server, http=server.http, phone=phone, hook=hook)


def exists(http, name):
    return http.get(group_path(name)).is_success


def test_a_host_gets_a_group_and_its_fault_one_message(site):
    times, values = readings(fault=slice(0))
    values[700:800, 1:] += 8

    def write(part):
        rows = zip(times[part], values[part], strict=True)
        lines = [f"cpu,host=web1 a={a},b={b},c={c} {time}" for time, (a, b, c) in rows]
        assert site.http.post("/write?precision=s", content="\n".join(lines)).status_code == 204

    write(slice(600))
    wait_for(lambda: exists(site.http, "web1"))
    found = caught_up(site.http, "web1", 600)
    assert (found["members"], found["by_rule"]) == ([f"cpu.{field},host=web1" for field in "abc"], True)
    mute = ok(site.http.post("/v1/mutes", json={"streams": ["cpu.*"], "for": "1h"}))  # in case the group is slow
    write(slice(600, 760))
    wait_for(lambda: site.phone.taken)
    site.http.delete(f"/v1/mutes/{mute['id']}")
    configure(site.http, "marker", {"kind": "limit", "above": 0})
    post(site.http, "marker", [1])
    wait_for(lambda: len(site.phone.taken) > 1)
    assert len(incidents(site.http, "web1")[0]["member_incidents"]) == len(incidents(site.http, "cpu.*")) == 2
    write(slice(760, None))
    wait_for(lambda: len(site.phone.taken) > 2)
    titles = [each.json["title"] for each in site.phone.taken]
    assert titles == ["Incident: web1", "Incident: marker", "All clear: web1"]
    hooked = [each.json["data"] for each in site.hook.taken if each.json["data"]["stream"] == "web1"]
    assert hooked == alarms(site.http, "web1") == replayed(site.http, "web1")


def test_a_rule_keeps_its_groups_streams_until_a_person_sets_them(site):
    http = site.http

    def appear(*names):
        for name in names:
            post(http, name, [1])

    appear("line taken", "plant|taken|a", "plant|taken|b", "plant|alone|a", "plant|7|a", "plant|7|b")
    wait_for(lambda: exists(http, "line 7") and "a rule cannot make its group" in site.server.log)
    http.delete(path("plant|7|a"))
    appear("plant|7|c")
    wait_for(lambda: report(http, "line 7")["streams"] == ["plant|7|b", "plant|7|c"])
    assert (report(http, "line 7")["step"], exists(http, "line alone")) == ("1m", False)
    assert not put(http, "line 7", ["plant|7|b", "other"])["by_rule"]
    appear("plant|7|d", "plant|alone|b")
    wait_for(lambda: exists(http, "line alone"))
    assert report(http, "line 7")["streams"] == ["plant|7|b", "other"]

    room = 4 - len(ok(http.get("/v1/groups"))["groups"])
    replies = [http.put(group_path(f"more {number}"), json={"streams": ["x*"]}) for number in range(room + 1)]
    assert [each.json().get("code") for each in replies] == [None] * room + ["too_many_groups"]
    for number in range(room):
        http.delete(group_path(f"more {number}"))


@pytest.mark.parametrize(
    ("rule", "stream", "labels", "group"),
    [
        ({"by": "host", "name": "{} disks"}, "x", {"host": "a/{}"}, "a|{} disks"),
        ({"by": "host"}, "x", {"host": ""}, None),
        ({"by": "host"}, "x", {"host": "a\n"}, None),
        ({"by": "host", "match": "cpu*"}, "x", {"host": "a"}, None),
        ({"match": "*.*"}, "pump1.motor.speed", {}, "pump1"),
        ({"match": "*.*"}, "pump1", {}, None),
    ],
)
def test_a_rule_names_a_streams_group(rule, stream, labels, group):
    assert GroupRule(**rule).group_of(stream, labels) == group


@pytest.mark.parametrize(("table", "cure"), [("", "give a label"), ('by = "a"\nname = "all"', "put {} where")])
def test_a_rule_that_tells_no_groups_apart_is_refused(tmp_path, table, cure):
    (config := tmp_path / "shiftwatch.toml").write_text(f"[[groups]]\n{table}")
    with pytest.raises(Problem, match=cure):
        load_settings(config=config)
