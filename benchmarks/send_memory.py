"""The peak memory of `shiftwatch send` on shuffled files of growing length, beside pandas reading and sorting them.

python -m benchmarks.send_memory [ROWS...]
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from tests.servers import ROOT, Server

_PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['time']).sort_values('time')"
# A child's peak starts at its parent's size, so the files are made in a process of their own.
_WRITE = """
import sys, numpy as np
rows, random = int(sys.argv[2]), np.random.default_rng(0)
times = np.datetime_as_string(np.datetime64("2020-01-01T00:00:00") + random.permutation(rows), timezone="UTC")
with open(sys.argv[1], "w") as file:
    file.write("time,value\\n")
    file.writelines(f"{time},{value:.2f}\\n" for time, value in zip(times, random.normal(20, 1, rows)))
"""


def measured(*arguments: object) -> tuple[float, float]:
    """The peak megabytes and the CPU seconds of a Python process."""
    process = subprocess.Popen([sys.executable, *map(str, arguments)], cwd=ROOT, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == 0
    return usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), usage.ru_utime + usage.ru_stime


def main() -> None:
    print("     rows  send MB  pandas MB  ratio  send CPU s  pandas CPU s")
    with Server() as server, tempfile.TemporaryDirectory() as folder:
        for rows in list(map(int, sys.argv[1:])) or [100_000, 1_000_000]:
            file = Path(folder) / f"rows{rows}.csv"
            measured("-c", _WRITE, file, rows)
            memory, seconds = measured("-m", "service", "send", file, "--url", server.url)
            assert server.http.get(f"/v1/streams/{file.stem}").json()["count"] == rows
            peer, peer_seconds = measured("-c", _PANDAS, file)
            print(f"{rows:9,} {memory:8.0f} {peer:10.0f} {memory / peer:6.2f} {seconds:11.1f} {peer_seconds:13.1f}")


if __name__ == "__main__":
    main()
