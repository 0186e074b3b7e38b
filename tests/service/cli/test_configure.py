import json

import pytest


def test_it_changes_only_the_settings_given(run, client, name):
    run("configure", name, "--unit", "°C", "--missing-values", "-127,85", "--retention", 500, "--input", "slope")
    run("configure", name, "--above", -15, "--for", "10m", "--timezone", "Europe/Paris")
    run("configure", name, "--hysteresis", 1, "--input", "", "--title", "Freezer 2")
    shown, report = json.loads(run("configure", name).out), client.stream(name)
    assert shown.items() <= report.items()
    auto, limit = shown.pop("detectors")
    assert (auto["model"], limit["above"], limit["for"], limit["hysteresis"]) == ("auto", -15, "10m", 1)
    assert shown.items() >= {"unit": "°C", "missing_values": [-127, 85], "retention": 500, "input": "value"}.items()
    assert (shown["timezone"], shown["title"]) == ("Europe/Paris", "Freezer 2")

    run("configure", name, "--detectors", '{"kind": "cusum"}', "--missing-values", "")
    report = client.stream(name)
    assert ([each["kind"] for each in report["detectors"]], report["missing_values"]) == (["cusum"], None)


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ((), "no stream"),
        (("--detectors", "glr"), "--detectors"),
        (("--for", "5m"), "above"),
        (("--timezone", "x"), "IANA"),
    ],
)
def test_a_fault_is_named_and_creates_nothing(run, client, name, flags, named):
    assert named in run("configure", name, *flags, status=1).err
    assert list(client.streams(name)) == []
