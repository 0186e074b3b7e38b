import json
import signal

from tests.service.api.test_notices import SPIKE
from tests.service.calls import EVERY_FIVE


def test_it_prints_alarms_as_they_come_and_resumes_from_a_cursor(start, client, http, name):
    for each in (name, f"other-{name}"):
        client.configure(each, detectors=[EVERY_FIVE])
        client.send(each, 5, "2024-01-01")
    process = start("watch", f"{name}*", "--after", 0, "--json")
    first = json.loads(process.stdout.readline())
    [listed] = http.get("/v1/alarms", params={"stream": name}).json()["alarms"]
    assert first == {"type": "alarm", "cursor": first["cursor"], **listed}
    client.send(name, 5, "2024-01-02")
    assert json.loads(process.stdout.readline())["time"] == "2024-01-02T00:00:00Z"
    process.send_signal(signal.SIGINT)
    assert (process.communicate(timeout=30), process.returncode) == (("", ""), 130)

    later = start("watch", "--stream", name, "--after", first["cursor"])
    assert later.stdout.readline().startswith(f"2024-01-02T00:00:00Z  alarm  {name}: Rose from 0.00 to 5.00")


def test_it_prints_notices_when_asked_and_calls_a_stream_by_its_title(start, client, name):
    client.configure(name, title="Freezer 2", unit="°C")
    assert len(client.send(name, SPIKE).notices) == 1
    line = start("watch", name, "--after", 0, "--notices").stdout.readline()
    assert "  notice  Freezer 2: Briefly rose to 20.0 °C" in line
