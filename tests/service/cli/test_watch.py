import json
import signal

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
