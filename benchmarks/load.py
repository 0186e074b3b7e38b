"""Load from wrk on a real server, and the FastAPI route that it is compared with."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import httpx
import numpy as np
from fastapi import FastAPI
from pydantic import BaseModel

from tests.servers import ROOT, free_port, wait_for

CONNECTIONS = 64

_SCRIPT = """
math.randomseed(os.time())
local bodies, sent = {%s}, math.random(1000000) -- not the streams that the last run began with
request = function()
  sent = sent + 1
  local path = "/v1/streams/%s" .. (sent * 7919 %% %d) .. "/observations"
  return wrk.format("POST", path, {["Content-Type"] = "application/json"}, bodies[math.random(#bodies)])
end
"""


class Body(BaseModel):
    value: float | None = None
    values: list[float] | None = None


parse_only = FastAPI()


@parse_only.post("/v1/streams/{name}/observations")
async def parse(name: str, body: Body) -> dict[str, int]:
    return {"accepted": len(body.values or [body.value])}


@contextmanager
def parse_only_server() -> Iterator[str]:
    port = free_port()
    options = ["--port", str(port), "--log-level", "warning", "--no-access-log", "--no-proxy-headers"]
    with subprocess.Popen([sys.executable, "-m", "uvicorn", f"{__name__}:parse_only", *options], cwd=ROOT) as process:
        try:
            wait_for(lambda: _answers(f"http://127.0.0.1:{port}"))
            yield f"http://127.0.0.1:{port}"
        finally:
            process.terminate()


def _answers(url: str) -> bool:
    try:
        return httpx.get(url, trust_env=False).status_code == 404
    except httpx.TransportError:
        return False


class Load(NamedTuple):
    """Noise for `streams` streams whose names start with `prefix`, `size` values in a request."""

    size: int = 1
    streams: int = 1000
    prefix: str = "s"
    connections: int = CONNECTIONS

    def script(self) -> str:
        rows = np.random.default_rng(0).normal(20, 1, (max(50, 5000 // self.size), self.size)).round(2).tolist()
        bodies = (f'{{"value":{row[0]}}}' if self.size == 1 else f'{{"values":{row}}}'.replace(" ", "") for row in rows)
        return _SCRIPT % (",".join(f"'{body}'" for body in bodies), self.prefix, self.streams)

    def rate(self, url: str, seconds: int) -> float:
        """Requests a second. Any that fails spoils the run."""
        with tempfile.TemporaryDirectory() as folder:
            (script := Path(folder) / "load.lua").write_text(self.script())
            options = ["-t1", f"-c{self.connections}", f"-d{seconds}s", "--timeout", "30s", "-s", str(script)]
            report = subprocess.run(["wrk", *options, url], capture_output=True, text=True, check=True).stdout
        if "Non-2xx" in report or "Socket errors" in report:
            raise RuntimeError(report)
        return float(re.findall(r"Requests/sec:\s*([\d.]+)", report)[0])
