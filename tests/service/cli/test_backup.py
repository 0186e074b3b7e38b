import signal
import subprocess
import sys

import msgspec
import pytest

from service.core.problems import Problem
from service.store.backup_file import MAGIC, Backup, End, writing
from service.store.commits import outbox_entry
from service.store.keys import partition_of
from service.store.records import FORMAT, StreamMetadata
from tests.servers import ROOT, Redis, Server, wait_for
from tests.service.calls import EVERY_FIVE, alarms, configure, failure_of, history, post


def run(*arguments):
    command = [sys.executable, "-m", "service", *map(str, arguments)]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, cwd=ROOT, timeout=60, check=True).stdout


@pytest.fixture
def file(tmp_path):
    with writing(tmp_path / "backup") as (add, _):
        add(End("0-1", "0-0", 0, 0))
    return tmp_path / "backup"


def test_a_data_folder_is_backed_up_running_or_stopped_and_restored_into_a_new_one(tmp_path, file):
    old, new, config = tmp_path / ("too long for a socket " * 5), tmp_path / "new", tmp_path / "settings.toml"
    with Server("--data-dir", old) as server:
        configure(server.http, "s", EVERY_FIVE)
        raised, points = post(server.http, "s", [0, 5, 1])["alarms"], history(server.http, "s")
        assert "Streams: 1. Alarms: 1." in run("backup", file, "--data-dir", old)
    run("backup", tmp_path / "stopped", "--data-dir", old)
    assert (tmp_path / "stopped").read_bytes() == file.read_bytes()
    assert file.stat().st_mode & 0o077 == 0
    config.write_text(f'data_dir = "{new}"')
    run("restore", file, "--config", config)
    assert "not empty" in failure_of("restore", file, "--data-dir", new)
    with Server("--data-dir", new) as server:
        assert (alarms(server.http, "s"), history(server.http, "s")) == (raised, points)


def test_a_newer_file_is_refused_before_a_store_is_made(tmp_path, file):
    file.write_bytes(MAGIC + (99).to_bytes(4) + b"anything")
    assert "format 99" in failure_of("restore", file, "--data-dir", tmp_path / "new")
    assert not (tmp_path / "new").exists()


def test_a_mistyped_path_gets_one_line_and_changes_nothing(tmp_path, store):
    assert "no data" in failure_of("backup", tmp_path / "backup", "--data-dir", tmp_path / "typo")
    assert "cannot write" in failure_of("backup", tmp_path / "typo/backup", "--redis-url", store.url)
    assert "cannot read" in failure_of("restore", tmp_path / "typo", "--data-dir", tmp_path / "new")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_backup_that_is_stopped_fails_and_leaves_nothing(tmp_path, number):
    with Redis() as store:
        store.client.xadd(partition_of("s").outbox, {"note": outbox_entry("s", [(1, b"{}")])})
        store.client.zadd(partition_of("s").names, {"s": 0})
        metadata = msgspec.msgpack.encode(StreamMetadata(FORMAT, "identity", last_alarm=b"{}"))
        record = {"version": 1, "settings": "{}", "head": metadata, "states": msgspec.msgpack.encode([])}
        store.client.hset(partition_of("s").record("s"), mapping=record)
        store.client.client_pause(60_000, all=False)  # the backup waits to deliver the alarm
        command = [sys.executable, "-m", "service", "backup", tmp_path / "backup", "--redis-url", store.url]
        with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.PIPE, text=True) as process:
            wait_for(lambda: store.client.info("clients")["blocked_clients"])
            process.send_signal(number)
            [line] = process.stderr.read().splitlines()
    assert (process.returncode, "stopped before" in line, list(tmp_path.iterdir())) == (1, True, [])


def test_a_file_that_is_no_backup_is_not_replaced(file):
    file.write_text("time,value")
    with pytest.raises(Problem, match="left alone"), writing(file):
        pass
    assert file.read_text() == "time,value"


def test_any_changed_byte_and_any_cut_is_refused(file):
    whole = file.read_bytes()
    for place in range(len(whole)):
        for damaged in (whole[:place], whole[:place] + bytes([whole[place] ^ 1]) + whole[place + 1 :], whole + b"\n"):
            file.write_bytes(damaged)
            with file.open("rb") as opened, pytest.raises(Problem, match=r"damaged|no backup|has format"):
                Backup(opened)
