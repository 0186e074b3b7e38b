import os
import pty
import random
import time
from contextlib import suppress

import pytest

from service.cli import upload
from tests.servers import Server, wait_for
from tests.service.calls import EVERY_FIVE
from tests.shared_data import shared

START = 1_700_000_000
HEADER = ("time", "value")


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(upload, "BATCH_SIZE", 7)


def stored(client, name):
    return client.history(name).values.tolist() if list(client.streams(name)) else []


def test_any_row_order_gives_the_same_history_and_alarms(run, client, table, name):
    draw = random.Random(0)
    rows = [(START + row, round(draw.gauss(6 * (row >= 150), 1), 2)) for row in range(200)]
    for order, ordered in {"a": rows, "b": rows[::-1], "c": draw.sample(rows, len(rows))}.items():
        out = run("send", table(name + order, HEADER, *ordered)).out
        assert f"{name}{order}: 200 points stored; 1 alarm" in out
        assert f"alarm  {name}{order}: Rose" in out
        assert stored(client, name + order) == [value for _, value in rows]
    assert len({(alarm.index, alarm.time, alarm.statistic) for alarm in client.alarms(f"{name}*")}) == 1


@pytest.mark.parametrize("step", [1, -1])
def test_equal_times_are_all_kept_in_their_order_and_a_second_run_stores_nothing(run, client, table, name, step):
    rows = [(START + row // 17, row % 3) for row in range(60)]
    file = table(name, HEADER, *rows[::step])
    run("send", file)
    assert "0 points stored, 60 sent before" in run("send", file).out
    assert stored(client, name) == [value for _, value in rows]


def test_a_file_with_no_times_is_stored_once_but_another_with_its_values_is_new(run, client, table, name):
    client.configure(name, detectors=[EVERY_FIVE])
    rows = [("value",), *[(0,)] * 19, (5,)]
    assert "20 points stored; 1 alarm" in run("send", table(name, *rows)).out
    assert run("send", table(name, *rows)).out == f"{name}: 0 points stored, 20 sent before; 0 alarms\n"
    run("send", table("tuesday", *rows), "--stream", name)
    assert stored(client, name) == ([0] * 19 + [5]) * 2


def test_overlapping_files_in_any_order_make_one_history(run, client, table, name):
    rows = [(START + row, row) for row in range(30)]
    out = run("send", table("new", HEADER, *rows[10:]), table("old", HEADER, *rows[:20]), "--stream", name).out
    assert "30 points stored, 10 sent before;" in out
    assert stored(client, name) == list(range(30))


def test_several_series_make_a_stream_each(run, client, table, name):
    file = table("wide", ("time", f"{name} m/s", f"{name} bar"), (START, 1, 2), (START + 1, "", 4))
    assert "--column" in run("send", file, "--stream", name, status=1).err
    assert f"{name} m_s: 1 point stored, 1 missing" in run("send", file).out
    assert (stored(client, f"{name} m_s"), stored(client, f"{name} bar")) == ([1], [2, 4])


def test_columns_that_are_sent_one_by_one_go_to_their_own_streams(run, client, table, name):
    file = table("wide", ("time", "a", "b"), (START, 1, 2))
    for column in "ab":
        run("send", file, "--column", column, "--prefix", f"{name} ")
    assert (stored(client, f"{name} a"), stored(client, f"{name} b")) == ([1], [2])


def test_a_bad_row_stores_nothing(run, client, table, name):
    rows = [(START + row, row) for row in range(300)]
    assert (
        "bad.csv" in run("send", table(name, HEADER, *rows), table("bad", HEADER, *rows, (START, "x1")), status=1).err
    )
    assert stored(client, name) == []


def test_an_ambiguity_names_the_flag_that_settles_it(run, client, table, name):
    file = table(name, HEADER, ("01/02/2024", 1), ("03/05/2024", 2), ("07/06/2024", 2))
    assert "--date-order dmy" in run("send", file, status=1).err
    run("send", file, "--date-order", "dmy")
    assert str(client.history(name).times[0]).startswith("2024-02-01")


def test_the_commodities_are_six_streams(run, client, monkeypatch):
    monkeypatch.setattr(upload, "BATCH_SIZE", 20_000)
    assert run("send", shared("data/commodities_day_first.csv")).out.count("points stored") == 6
    assert str(client.history("Gold").times[0]).startswith("2000-01-04")


@pytest.mark.parametrize("header", ["", "time,value\n"])
def test_readings_in_a_slow_pipe_arrive_as_they_come(start, client, name, header):
    client.configure(name, detectors=[EVERY_FIVE])
    process = start("send", "-", "--stream", name)
    process.stdin.write(header)
    for count, value in enumerate([1, 1, 5], 1):
        process.stdin.write(f"{START + count},{value}\n" if header else f"{value}\n")
        wait_for(lambda count=count: client.stream(name)["count"] == count)
    assert "Rose" in process.stdout.readline()
    assert process.communicate(timeout=30)[0] == f"{name}: 3 points stored; 1 alarm\n"
    assert stored(client, name) == [1, 1, 5]


def test_a_file_through_a_pipe_is_sorted_whole_behind_a_progress_bar(start, client, name):
    screen, terminal = pty.openpty()
    process = start("send", "-", "--stream", name, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    process.stdin.write("time,value\n" + "".join(f"{START - row},1\n" for row in range(30_000)))
    process.stdin.close()
    shown = b""
    with suppress(OSError), os.fdopen(screen, "rb", buffering=0) as file:
        while chunk := file.read(4096):
            shown += chunk
    assert process.stdout.read() == f"{name}: 30,000 points stored; 0 alarms\n"
    assert b"Sending" in shown


def test_a_column_keeps_its_stream_on_a_day_when_the_other_is_empty(run, client, table, name):
    header = ("time", "fridge", "freezer")
    run("send", table("day1", header, (START, 4, -18)), table("day2", header, (START + 1, 5, "")), "--prefix", name)
    assert stored(client, f"{name}fridge") == [4, 5]


def test_columns_of_a_slow_pipe_may_start_empty(start, client, name):
    process = start("send", "-", "--prefix", name)
    process.stdin.write(f"time,a,b\n{START},,\n")
    assert "Times are in" in process.stderr.readline()
    process.stdin.write(f"{START + 1},4,\n")
    wait_for(lambda: stored(client, f"{name}a") == [4])
    process.communicate(f"{START + 2},5,6\n", timeout=30)
    assert (stored(client, f"{name}a"), stored(client, f"{name}b")) == ([4, 5], [6])


def test_a_time_too_far_ahead_stores_nothing_and_is_named(run, client, table, name):
    good = table(name, HEADER, *[(START + row, row) for row in range(30)])
    error = run("send", good, table(f"{name}2", HEADER, (START, 1), ("2999-01-01", 2)), status=1).err
    assert f"{name}2.csv" in error
    assert "2999-01-01T00:00:00Z is ahead" in error
    assert "times[" not in error
    assert not list(client.streams(name))


def test_the_server_decides_how_far_ahead_a_time_may_be(run, store, table, name):
    file = table(name, HEADER, (START, 1), (int(time.time()) + 86_400, 2))
    with Server("--redis-url", store.url, env={"SHIFTWATCH_MAX_CLOCK_SKEW": "2d"}) as server:
        assert run("send", file, "--url", server.url).out == f"{name}: 2 points stored; 0 alarms\n"


def test_a_key_that_cannot_read_does_not_claim_that_a_repeat_was_stored(run, store, table, name):
    file, key = table(name, ("value",), (1,), (2,), (3,)), "key-for-writing-only"
    with Server("--redis-url", store.url, env={"SHIFTWATCH_API_KEYS": f"{key}:write"}) as server:
        for _ in range(2):
            out = run("send", file, "--url", server.url, "--api-key", key).out
            assert out == f"{name}: 3 points stored now or by an earlier run; 0 alarms\n"
