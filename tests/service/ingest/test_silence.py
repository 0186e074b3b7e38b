import pytest

from tests.service.calls import alarms, bare, configure, ok, path, post, receive, subscribe


def test_one_alarm_when_points_stop_and_one_when_they_return_with_two_workers(server, other, name):
    post(server.http, name, [7])
    with subscribe(other, stream=name) as subscriber:
        configure(server.http, name, expect_every="200ms")
        stopped = bare(receive(subscriber))
        assert (stopped["kind"], stopped["direction"], stopped["before"], stopped["after"]) == (
            "silence",
            "down",
            7,
            None,
        )
        assert stopped["statistic"] >= stopped["threshold"] == 0.3
        assert ok(other.http.get(path(name)))["state"] == "silent"
        assert post(other.http, name, [None])["alarms"] == []
        with pytest.raises(TimeoutError):  # both workers look again meanwhile
            receive(subscriber, 1.2)

        [returned] = post(other.http, name, [8, 9])["alarms"]
        assert (returned["kind"], returned["direction"], returned["index"], returned["after"]) == (
            "silence",
            "up",
            1,
            8,
        )
        assert bare(receive(subscriber)) == returned
        again = bare(receive(subscriber))
    assert (again["direction"], again["before"]) == ("down", 9)
    assert alarms(server.http, name) == [stopped, returned, again]
    assert len({stopped["id"], returned["id"], again["id"]}) == 3


def test_a_stream_that_never_gets_a_point_falls_silent(server, name):
    with subscribe(server, stream=name) as subscriber:
        configure(server.http, name, expect_every="100ms")
        assert receive(subscriber)["before"] is None


def test_each_point_moves_the_deadline_and_unsetting_or_deleting_removes_it(http, store, name):
    def deadline():
        scores = [store.client.zscore(key, name) for key in store.client.scan_iter("*:deadlines")]
        return max(filter(None, scores), default=None)

    configure(http, name, expect_every="1h")
    first = deadline()
    post(http, name, [1])
    assert first < deadline() < first + 60_000
    configure(http, name)
    assert deadline() is None
    configure(http, name, expect_every="1h")
    http.delete(path(name))
    assert deadline() is None
