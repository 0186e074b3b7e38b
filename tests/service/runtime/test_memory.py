"""The bundled Valkey refuses writes before the kernel would kill it, and says so in good time."""

import numpy as np
import pytest
import redis

from service.runtime import bundled
from tests.servers import Server, wait_for
from tests.service.calls import configure, history, metric, ok, path, post, problem

MEGABYTE = 2**20


def valkey(folder):
    return redis.Redis.from_url((folder / "owner.lock").read_text().strip(), protocol=2)


def test_the_bundled_valkey_has_a_limit_with_room_to_fork(tmp_path):
    with Server("--data-dir", tmp_path), valkey(tmp_path) as client:
        memory = client.info("memory")
    assert 0 < 2 * memory["maxmemory"] < memory["total_system_memory"]


@pytest.mark.parametrize(
    ("groups", "files"),
    [
        ("0::/", {"memory.max": 3000}),
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": 3000, "c/memory.max": 1}),
        ("0::/a/b", {"a/b/memory.max": 3000, "a/memory.max": 9000}),
        ("4:memory:/a\n1:cpu:/c\n0::/", {"memory/a/memory.limit_in_bytes": 3000, "memory/c/memory.limit_in_bytes": 1}),
        ("4:memory:/docker/unseen", {"memory/memory.limit_in_bytes": 3000}),
    ],
)
def test_the_limit_is_the_least_of_the_control_groups_above_the_process(tmp_path, groups, files):
    machine = bundled.memory_limit(tmp_path)
    texts = {"proc/self/cgroup": groups} | {f"sys/fs/cgroup/{name}": limit for name, limit in files.items()}
    for name, text in texts.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    assert bundled.memory_limit(tmp_path) == 3000 < machine


def test_filling_it_gives_a_warning_then_503_and_a_full_store_still_opens_and_deletes(tmp_path):
    values = np.random.default_rng(0).normal(size=20_000).tolist()
    with Server("--data-dir", tmp_path, env={"SHIFTWATCH_MAXMEMORY": 8 * MEGABYTE}) as server:
        configure(server.http, "s")
        assert 0 < metric(server.http, "store_memory_ratio") < 0.8
        assert "warning" not in server.log
        with valkey(tmp_path) as client:
            while client.info("memory")["used_memory"] < 7 * MEGABYTE:
                post(server.http, "s", values)
        wait_for(lambda: "of its maxmemory" in server.log)
        assert 0.8 <= metric(server.http, "store_memory_ratio") < 1
        replies = (server.http.post(path("s", "observations"), json={"values": values}) for _ in range(100))
        refusal = next(reply for reply in replies if reply.is_error)
        assert "raise maxmemory" in problem(refusal, 503, "store_unavailable")
        assert server.log.count("of its maxmemory") == 1

    with Server("--data-dir", tmp_path, env={"SHIFTWATCH_MAXMEMORY": 4 * MEGABYTE}).unready() as server:
        assert history(server.http, "s", limit=2)["values"] == values[:2]
        assert server.http.delete(path("s")).status_code == 204
        wait_for(lambda: server.http.get("/readyz").is_success, 120)
        ok(server.http.post(path("s", "observations"), json=1))
