"""The long form of tests/faults: python -m benchmarks.faults [--seed N] [--scale N]

Each deployment endures its faults in a random order, under resending writers and resuming subscribers, and so does the
migration from format 1. As a control, a cluster that does not wait for replicas must be seen to lose points. The exit
status is 1 if anything goes otherwise.
"""

import argparse
import random
import statistics
import sys
import traceback
from collections import defaultdict
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, as_completed
from typing import Any

from tests.faults import deployments
from tests.faults.deployments import FAULTS, clustered
from tests.faults.harness import endure
from tests.faults.migration import MIGRATION_FAULTS, migrate_through
from tests.faults.verdict import Evidence, breaches

_PAUSE_SECONDS = 0.1
_REPEATS = 13
_FAULTS_PER_MIGRATION = 8
_REPEATS_OF_SLOW_FAULTS = {
    deployments.kill_worker: 6,
    deployments.kill_server: 3,
    deployments.kill_server_while_folding: 3,
    deployments.kill_server_and_valkey: 4,
    deployments.fail_over_stream: 6,
    deployments.fail_over_feed: 6,
}


def _run(deploy: Callable[[], Any], seed: int) -> tuple[int, bool]:
    """The number of faults, and whether the guarantee held."""
    faults = [fault for fault in FAULTS[deploy] for _ in range(_REPEATS_OF_SLOW_FAULTS.get(fault, _REPEATS))]
    random.Random(seed).shuffle(faults)
    with deploy() as deployment:
        evidence = endure(deployment, faults, seed, _PAUSE_SECONDS)
    return len(faults), not _report(f"{deploy.__name__}, seed {seed}", evidence)


def _migration(seed: int) -> tuple[int, bool]:
    """A loss raises AssertionError."""
    migrate_through(random.Random(seed).choices(MIGRATION_FAULTS, k=_FAULTS_PER_MIGRATION))
    print(f"migration from format 1, seed {seed}: {_FAULTS_PER_MIGRATION} faults")
    return _FAULTS_PER_MIGRATION, True


def _control(seed: int) -> Evidence:
    with clustered(wait_replicas=0, workers=1) as deployment:
        return endure(deployment, [deployments.fail_over_stream, deployments.fail_over_feed], seed, _PAUSE_SECONDS)


def _report(name: str, evidence: Evidence) -> list[str]:
    found, statuses, seconds = breaches(evidence), evidence.statuses, defaultdict(list)
    points = sum(len(points) for writer in evidence.acknowledged for points in writer.values())
    print(f"{name}: {len(evidence.recoveries)} faults, {points} points, {len(evidence.listed)} alarms")
    print(f"  {statuses[200]} acknowledged, {statuses[503]} refused with 503, {statuses[None]} broken connections")
    for fault, taken in evidence.recoveries:
        seconds[fault].append(taken)
    for fault, taken in sorted(seconds.items()):
        print(f"  {len(taken):3} {fault:24} over in {statistics.median(taken):.1f} s, at worst {max(taken):.1f} s")
    for line in found:
        print(f"  BREACH {line}")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--scale", type=int, default=1, help="how many times to do it all, each with the next seed")
    options = parser.parse_args()
    seeds = range(options.seed, options.seed + options.scale)
    with ProcessPoolExecutor(len(FAULTS)) as pool:
        runs = [pool.submit(_run, deploy, seed) for deploy in FAULTS for seed in seeds]
        runs += [pool.submit(_migration, seed) for seed in seeds]
        control = pool.submit(_control, options.seed)
        for run in as_completed(runs):
            if error := run.exception():
                traceback.print_exception(error)
        counts, held = zip(*(run.result() for run in runs), strict=True)
        seen = any("are lost" in line for line in _report("control, with no wait for replicas", control.result()))
    print(f"{sum(counts)} faults in all")
    sys.exit(not (all(held) and seen))


if __name__ == "__main__":
    main()
