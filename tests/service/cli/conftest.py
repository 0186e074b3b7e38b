import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest

from service.cli import main
from service.client import Client
from tests.servers import ROOT


@pytest.fixture
def run(monkeypatch, capfd):
    """Run a command in this process, which spares each test the imports."""

    def command(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["shiftwatch", *map(str, arguments)])
        handler = signal.getsignal(signal.SIGINT)
        with pytest.raises(SystemExit) as ending:
            main()
        signal.signal(signal.SIGINT, handler)
        out, err = capfd.readouterr()
        assert (ending.value.code or 0) == status, err
        assert not status or len(err.splitlines()) == 1, err
        return SimpleNamespace(out=out, err=err)

    return command


@pytest.fixture
def client(server, monkeypatch):
    """A client of the server that the commands use."""
    monkeypatch.setenv("SHIFTWATCH_URL", server.url)
    with Client() as opened:
        yield opened


@pytest.fixture
def start():
    """Start a command as a process, with pipes."""
    processes = []

    def command(*arguments, **popen):
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        line = [sys.executable, "-m", "service", *map(str, arguments)]
        processes.append(subprocess.Popen(line, cwd=ROOT, text=True, bufsize=1, **pipes | popen))
        return processes[-1]

    yield command
    for process in processes:
        with process:
            process.kill()


@pytest.fixture
def table(tmp_path):
    """Write rows to a CSV file."""

    def write(name, *rows):
        (path := tmp_path / f"{name}.csv").write_text("".join(",".join(map(str, row)) + "\n" for row in rows))
        return path

    return write
