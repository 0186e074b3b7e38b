import pytest

from tests.service.groups.machines import readings


def test_a_file_becomes_a_group_to_which_another_can_add(run, client, table, name):
    times, values = readings()
    first = table("first", ("time", "speed", "power", "flow"), *zip(times, *values.round(3).T, strict=True))
    *_, alarm, _, told = run("send", first, "--prefix", f"{name}.", "--group", name).out.splitlines()
    assert f"alarm  {name}: " in alarm
    assert f"{name}.flow" in alarm
    assert told == f"{name}: a group of 3 streams; 2 alarms"
    client.configure_group(name, [f"{name}.speed", f"{name}.p*"], wait="5m")
    second = table("second", ("time", "pressure", "heat"), (times[-1], 1.5, 2.5))
    run("send", second, "--prefix", f"{name}.", "--group", name)
    report = client.group(name)
    assert (report["streams"], report["wait"]) == ([f"{name}.speed", f"{name}.p*", f"{name}.heat"], "5m")
    client.delete_group(name)


def test_a_file_with_no_times_makes_no_group(run, client, table, name):
    with pytest.raises(AssertionError, match="--group needs their times"):
        run("send", table("bare", ("a", "b"), (1.5, 2.5), (1.25, 2.25)), "--prefix", f"{name}.", "--group", name)
    assert list(client.groups(name)) == []
