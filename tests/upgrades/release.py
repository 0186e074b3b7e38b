"""Installs the release from git, and has it store what users would have."""

import json
import shutil
import sys
import time

import numpy as np

from tests.fixtures.make_backup import describe, minutes
from tests.packaging.installs import run, serve, uv
from tests.servers import ROOT, wait_for
from tests.service.calls import EVERY_FIVE, TEXTBOOK, alarms, configure, ok, post
from tests.shared_data import missing
from tests.upgrades.surface import surface

RELEASE = "5455377"
ONCE = {"name": "keyed", "values": [0, 5] * 20, "headers": {"Idempotency-Key": "once"}}
WATCHED = {
    "default": {},
    "cusum": {"detectors": [{"kind": "cusum"}], "retention": "300d"},
    "textbook": {"detectors": [{"kind": "glr", "mean": 40, "sd": 6.3}, {"kind": "cusum", "noise": "iid"}]},
    "counts": {"detectors": [{"kind": "glr", "model": "poisson"}]},
    "counter": {"input": "rate"},
}
"""Streams with `PAST` counts of about 40 each; the counter has their running sum."""
PAST = 3020
"""The last 20 come after the states were saved."""

_SAVE = """
import json, sys, numpy as np, dataclasses, detectors
values, saved = np.random.default_rng(0).poisson(40, 1000), []
for options in json.loads(sys.argv[1]):
    detector = getattr(detectors, options.pop("kind").title())(**options)
    detector.update(values)
    saved.append({"bytes": detector.save().hex(), "status": dataclasses.asdict(detector.status)})
print(json.dumps(saved))
"""
SAVED = [
    {"kind": "glr"},
    {"kind": "cusum", "name": "pump", "direction": "up"},
    {"kind": "glr", "mean": 41, "min_change": 2},
    {"kind": "glr", "noise": "iid"},
    {"kind": "cusum", "mean": 40, "sd": 6.3},
    {"kind": "glr", "noise": "iid", "min_change": 1},
    *({"kind": "glr", "model": model} for model in ("poisson", "variance", "gamma", "nonparametric")),
]


def readings(name, more=()):
    """A watched stream's past, and then these values."""
    values = np.append(np.random.default_rng(1).poisson(40, PAST), more)
    return (values.cumsum() if name == "counter" else values).tolist()


def install(folder):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        missing("the release is installed from this repository's history, with git")
    commit = run("git", "rev-parse", f"{RELEASE}^{{commit}}", cwd=ROOT).strip()
    (pins := folder / "constraints.txt").write_text(run("git", "show", f"{commit}:constraints.txt", cwd=ROOT))
    environment = folder / "environment"
    uv("venv", "--python", sys.executable, environment)
    uv("pip", "install", "--python", environment / "bin/python", "--constraints", pins, f"git+{ROOT.as_uri()}@{commit}")
    return environment


def fill(http):
    for name, settings in WATCHED.items():
        ok(http.put(f"/v1/streams/{name}", json=settings))
        for part in (slice(0, 3000), slice(3000, PAST)):
            post(http, name, readings(name)[part], minutes(0, PAST)[part])
    configure(http, "holding", TEXTBOOK)
    post(http, "holding", [0] * 100 + [4] * 100, minutes(0, 200))
    configure(http, "läte {points}", EVERY_FIVE, retention=2000)
    post(http, "läte {points}", [0.1, 5] * 1500, minutes(0, 3000))
    post(http, "läte {points}", [-0.0, 1e-300], [time + 1 for time in minutes(1500, 2)])
    assert http.post("/write", content=f"fridge,room=lab celsius=4.2 {time.time_ns()}").is_success
    configure(http, "silent", EVERY_FIVE, expect_every="100ms")
    wait_for(lambda: alarms(http, "silent"))
    configure(http, "keyed", EVERY_FIVE, expect_every="1y")
    for number in range(300):
        post(http, f"idle.{number}", [number], minutes(0, 1))


def store_with_release(folder):
    """Leaves `data`, `backup` and `expected.json` in the folder."""
    environment = install(folder)
    python, where = environment / "bin/python", {"cwd": folder, "env": {"HOME": str(folder)}}
    with serve(environment, "--data-dir", folder / "data", variables=["SHIFTWATCH_PRECOMPILE=false"]) as server:
        http = server.http
        fill(http)
        expected = {"once": post(http, **ONCE), "surface": sorted(surface(python, http, "service.settings", **where))}
        names = [stream["name"] for stream in ok(http.get("/v1/streams?limit=1000"))["streams"]]
        expected["streams"] = [describe(http, name) for name in names]
        expected["feed"] = ok(http.get("/v1/alarms?limit=10000"))
        expected["first_alarms"] = ok(http.get("/v1/alarms?limit=700"))
        expected["first_points"] = ok(http.get("/v1/streams/default/observations?limit=1500"))
        run(python, "-m", "service", "backup", folder / "backup", "--data-dir", folder / "data", **where)
    expected["saved"] = json.loads(run(python, "-P", "-c", _SAVE, json.dumps(SAVED), **where))
    (folder / "expected.json").write_text(json.dumps(expected))
