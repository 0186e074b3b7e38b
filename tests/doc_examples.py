"""Runs the examples of a page of the manual, in order, and holds them to the output that the page shows.

| Fence | Meaning |
|---|---|
| `sh`, `python` | It is run, and must succeed. The blocks of a page share their files and variables. |
| `sh fails` | It is run, and must fail. |
| `output` | What the block before it prints. `...` stands for any text, and times and ids may differ. |
| `message` | The next notification, as title and text. The page waits for it. |

Other fences and indented blocks are not run.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
import sys

from tests.servers import ROOT
from tests.shared_data import missing

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(sh|sh fails|python|output|message)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
_ID = re.compile(r"\b(?:[0-9a-f]{24}|[0-9a-v]{32})\b")
_TIME = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(?::\d\d(?:\.\d+)?)?")

# One Python process runs a page's Python blocks as the shell comes to them, so that both keep their state.
_PYTHON = """
import contextlib, os, sys, traceback
names, status = {"__name__": "__main__"}, os.fdopen(3, "w", buffering=1)
for path in map(str.strip, sys.stdin):
    try:
        with open(path) as block, open(f"{path}.out", "a") as out, contextlib.redirect_stdout(out):
            exec(compile(block.read(), path, "exec"), names)
    except BaseException:
        traceback.print_exc()
        print(1, file=status)
    else:
        print(0, file=status)
"""
_SHELL = """
set -eo pipefail
mkfifo .blocks .statuses
python -u .runner.py <.blocks 3>.statuses &
exec 8>.blocks 9<.statuses
marks=$PWD/.failed
run_sh() { . "$1"; }
run_sh_fails() { test ! -e "$marks"; if (. "$1"); then echo "It did not fail."; false; fi; rm -f "$marks"; }
run_python() { echo "$1" >&8; read -r status <&9; return "$status"; }
run_message() {
    local file=$MESSAGES/$((told += 1)) deadline=$((SECONDS + 30))
    until test -e "$file" || ((SECONDS > deadline)); do sleep 0.05; done
    cat "$file"
}
"""


def run_examples(text, server, folder, messages):
    """What each block that is run has printed. The notifications are the files 1, 2, ... in the folder `messages`."""
    script, printed, shown = _SHELL, [], {}
    for number, (fence, code) in enumerate(BLOCK.findall(re.sub(r":8000\b", f":{server.port}", text))):
        if fence != "output":
            (block := folder / f".block{number}").write_text(code)
            printed.append(folder / f"{block.name}.out")
            script += f"run_{fence.replace(' ', '_')} '{block}' >>'{printed[-1]}' 2>&1\n"
        if fence in ("output", "message"):
            shown[len(printed) - 1] = code
    (folder / ".runner.py").write_text(_PYTHON)
    environment = _environment(server, folder) | {"MESSAGES": str(messages)}
    result = subprocess.run(
        ["bash", "-c", script], cwd=folder, env=environment, input="", capture_output=True, text=True, timeout=300
    )
    outputs = [file.read_text() for file in printed if file.exists()]
    assert result.returncode == 0, "".join(outputs) + result.stderr
    assert not (folder / ".failed").exists(), (folder / ".failed").read_text()
    for number, expected in shown.items():
        assert _agree(expected, outputs[number]), f"The page shows:\n{expected}\nThe example gave:\n{outputs[number]}"
    return outputs


def _agree(shown, printed):
    shown, printed = (_TIME.sub("TIME", _ID.sub("ID", text)) for text in (shown, printed))
    return doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)


def _environment(server, folder):
    if not (curl := shutil.which("curl")):
        missing("the docs' examples need curl")
    (tools := folder / ".bin").mkdir()
    python = shlex.quote(sys.executable)
    programs = {
        "python": python,
        "shiftwatch": f"{python} -m service",
        "curl": f"{curl} --fail-with-body --noproxy '*'",
    }
    for name, command in programs.items():
        # The mark catches a failure also where the shell would pass over it, as in a command's arguments.
        (tools / name).write_text(f'#!/bin/sh\n{command} "$@" || {{ echo {name} "$@" >>"{folder}/.failed"; exit 1; }}')
        (tools / name).chmod(0o755)
    return {name: value for name, value in os.environ.items() if not name.startswith("SHIFTWATCH_")} | {
        "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(ROOT),
        "PYTHONUNBUFFERED": "1",
        "SHIFTWATCH_URL": server.url,
        "XDG_DATA_HOME": str(folder),
        "no_proxy": "*",
    }
