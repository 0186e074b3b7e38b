import json

import pytest

from service.client import Client


@pytest.fixture
def pumps(client, name):
    """Three streams, each with an open incident; the first opened first."""
    streams = [f"{name}.{number}" for number in range(3)]
    for day, stream in enumerate(streams, 1):
        client.configure(stream, detectors=[{"kind": "limit", "above": 2}], title="Pump")
        client.send(stream, 5, f"2024-01-0{day}")
    return streams


def test_it_lists_the_open_ones_newest_first(run, client, name, pumps):
    client.send(pumps[1], 0, "2024-01-05")
    newest, returned, oldest = client.incidents(f"{name}*")
    assert [line for line in run("incidents").out.splitlines() if name in line] == [
        f"2024-01-03T00:00:00Z  open  {pumps[2]} (Pump): {newest.summary}  {newest.id}",
        f"2024-01-01T00:00:00Z  open  {pumps[0]} (Pump): {oldest.summary}  {oldest.id}",
    ]
    resolved = run("incidents", "list", f"{name}*", "--state", "resolved").out
    assert resolved.endswith(f"; returned at 2024-01-05T00:00:00Z  {returned.id}\n")
    span = run("incidents", "list", f"{name}*", "--state", "all", "--from", 20240102, "--to", "2024-01-03", "--json")
    assert json.loads(span.out)["id"] == returned.id
    nothing = run("incidents", "list", pumps[1])
    assert (nothing.out, nothing.err) == ("", "No open incidents.\n")


def test_it_acknowledges_and_resolves_by_stream_pattern_or_id(run, client, name, pumps):
    out = run("incidents", "acknowledge", f"{name}*", pumps[0], "--note", "On my\u00a0way").out
    assert out.count("; acknowledged; note: On my\\xa0way") == len(out.splitlines()) == 3
    id = out.split()[-1]
    run("incidents", "resolve", id, "--resolution", "false_alarm")
    run("incidents", "resolve", pumps[1], "--resolution", "accepted")
    assert [each.resolution for each in client.incidents(f"{name}*")] == [None, "accepted", "false_alarm"]
    assert "false_alarm" in run("incidents", "resolve", id, "--resolution", "accepted", status=1).err


@pytest.mark.parametrize("wrong", ["pmup", "a/b", ""])
def test_a_name_that_fits_nothing_changes_nothing(run, client, pumps, wrong):
    assert repr(wrong) in run("incidents", "acknowledge", pumps[0], wrong, status=1).err
    assert next(client.incidents(pumps[0])).acknowledged is None


def test_one_that_ends_meanwhile_does_not_stop_the_others(run, client, name, pumps, monkeypatch):
    acknowledge = Client.acknowledge

    def after_a_return(self, id, note):
        client.send(pumps[2], 0, "2024-01-05")
        return acknowledge(self, id, note)

    monkeypatch.setattr(Client, "acknowledge", after_a_return)
    assert f"{pumps[2]!r} has just ended" in run("incidents", "acknowledge", f"{name}*").err
    assert [bool(each.acknowledged) for each in client.incidents(f"{name}*", state="open")] == [True, True]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["freezer"], "'ACTION': 'freezer' is not one of 'list'"),
        (["acknowledge"], "'*'"),
        (["resolve", "pump"], "--resolution"),
        (["acknowledge", "pump", "--resolution", "accepted"], "--resolution"),
        (["resolve", "*", "--resolution", "accepted", "--to", "2024"], "--to"),
    ],
)
def test_wrong_usage_is_named(run, client, arguments, named):
    assert named in run("incidents", *arguments, status=2).err


def test_a_backfilled_file_keeps_its_alarms_and_opens_no_incident_that_is_over(run, client, name, table):
    client.configure(name, detectors=[{"kind": "limit", "above": 2}])
    rows = [(f"2024-01-0{day}", value) for day, value in enumerate([0, 5, 0], 1)]
    assert "2 alarms" in run("send", table(name, ("time", "value"), *rows), "--backfill").out
    assert [alarm.backfill for alarm in client.alarms(name)] == [True, True]
    assert list(client.incidents(name)) == []


def test_watch_prints_each_change_to_an_incident(start, client, pumps):
    [incident] = client.incidents(pumps[0])
    client.acknowledge(incident.id)
    process = start("watch", pumps[0], "--after", 0, "--incidents")
    alarm, opened, acknowledged = (process.stdout.readline() for _ in range(3))
    assert "  alarm  " in alarm
    assert opened.endswith(f"{incident.summary}  {incident.id}\n")
    assert acknowledged.endswith(f"; acknowledged  {incident.id}\n")
