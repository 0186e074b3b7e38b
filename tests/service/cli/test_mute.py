import json

import pytest


def test_a_mute_shows_on_incidents_until_it_is_cancelled(run, client, name):
    client.configure(name, detectors=[{"kind": "limit", "above": 2}])
    made = run("mute", f"{name}*", "--for", "2h", "--note", "New seal")
    assert f"  muted  {name}*; note: New seal  " in made.out
    assert made.out in run("mute").out
    assert made.err == ""
    client.send(name, 5)
    assert "; muted" in run("incidents", "list", name).out

    run("mute", "--cancel", made.out.split()[-1])
    assert name not in run("mute").out
    assert "; muted" not in run("incidents", "list", name).out


def test_it_takes_local_times_and_points_out_a_name_that_fits_nothing(run, client, name):
    made = run("mute", name, "--from", "2099-01-01 08:00", "--until", 20990102, "--tz", "Europe/Paris", "--json")
    mute = json.loads(made.out)
    assert (mute["streams"], mute["from"], mute["until"]) == ([name], "2099-01-01T07:00:00Z", "2099-01-01T23:00:00Z")
    assert f"no stream matches {name!r}" in made.err
    client.unmute(mute["id"])


@pytest.mark.parametrize(
    ("arguments", "status", "named"),
    [
        (["pump"], 2, "--for"),
        (["pump", "--for", "2h", "--until", "2099"], 2, "either"),
        (["--for", "2h"], 2, "name the streams"),
        (["pump", "--cancel", "1"], 2, "no NAME"),
        (["pump", "--for", "2"], 1, "unit"),
        (["pump", "--until", "noon"], 1, "--until"),
        (["pump", "--until", "2020"], 1, "until"),
        (["--cancel", "nothing"], 1, "nothing"),
    ],
)
def test_a_fault_is_named_and_mutes_nothing(run, client, arguments, status, named):
    before = client.mutes()
    assert named in run("mute", *arguments, status=status).err
    assert client.mutes() == before
