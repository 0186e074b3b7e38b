"""A real Alertmanager on loopback."""

import shutil
import subprocess
from contextlib import contextmanager, suppress

import httpx

from tests.servers import wait_for
from tests.shared_data import missing


@contextmanager
def alertmanager(folder, port, receiver, prefix=""):
    """It notifies `receiver` of each alert at once. Yields a function that lists the alerts that are firing."""
    binary = shutil.which("prometheus-alertmanager") or missing("prometheus-alertmanager is not installed")
    (folder / "alertmanager.yml").write_text(f"""
route: {{receiver: far, group_by: ["..."], group_wait: 0s, group_interval: 200ms}}
receivers: [{{name: far, webhook_configs: [{{url: "{receiver.url}"}}]}}]
""")
    options = ["--config.file=alertmanager.yml", "--storage.path=data", "--cluster.listen-address="]
    command = [binary, f"--web.listen-address=127.0.0.1:{port}", f"--web.route-prefix={prefix or '/'}", *options]

    def ready():
        with suppress(httpx.TransportError):
            return http.get("/-/ready").is_success

    with (
        httpx.Client(base_url=f"http://127.0.0.1:{port}{prefix}", trust_env=False) as http,
        subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process,
    ):
        try:
            wait_for(ready)
            yield lambda: http.get("/api/v2/alerts").json()
        finally:
            process.kill()
