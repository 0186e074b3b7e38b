"""Requests generated from the OpenAPI document, good and bad. For a longer run, set SCHEMATHESIS_EXAMPLES."""

import os
import subprocess
import sys

from tests.servers import Server
from tests.service.calls import EVERY_FIVE, configure, post

_CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)
_ANALYSE_A_FILLED_STREAM = """
[[operations]]
include-path-regex = "}/(segmentation|change-test|replay)$"
parameters = { "path.name" = "filled" }
"""
_IN_THE_EXAMPLES = 1_768_000_000
"""A time within the range that the document's examples ask for."""


def test_no_reply_is_a_server_error_or_outside_the_schema(tmp_path):
    examples = os.environ.get("SCHEMATHESIS_EXAMPLES")
    options = {
        "--checks": ",".join(_CHECKS),
        "--phases": "examples,coverage,fuzzing,stateful" if examples else "examples,fuzzing",
        "--max-examples": examples or "10",
        "--seed": "1",
        "--generation-database": "none",
        "--suppress-health-check": "all",
        "--request-timeout": "120",  # a first analysis compiles its kernels
        "--exclude-path": "/v1/alarms/events",  # its reply has no end
    }
    (tmp_path / "schemathesis.toml").write_text(_ANALYSE_A_FILLED_STREAM)
    with Server(env={"SHIFTWATCH_ANALYSIS_SECONDS": 5}) as server:
        configure(server.http, "filled", {"kind": "glr"}, EVERY_FIVE)
        post(server.http, "filled", [1, 2] * 50 + [5, 6] * 50, range(_IN_THE_EXAMPLES, _IN_THE_EXAMPLES + 200))
        command = [sys.executable, "-m", "schemathesis.cli", "run", f"{server.url}/openapi.json", "--no-color"]
        command += [f"{name}={value}" for name, value in options.items()]
        run = subprocess.run(command, capture_output=True, text=True, cwd=tmp_path, env=os.environ | {"NO_PROXY": "*"})
        print(run.stdout, run.stderr)
        assert run.returncode == 0
        assert "passed" in run.stdout
        assert "Traceback" not in server.log
