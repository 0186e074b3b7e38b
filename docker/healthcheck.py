"""The container's health check: it ends with status 0 when the server is ready."""

import os
import sys
from http.client import HTTPConnection

given = os.environ.get("SHIFTWATCH_PORT", "")
port = int(given) if given and "://" not in given else 8000  # an address there is Kubernetes's, for a Service
connection = HTTPConnection("127.0.0.1", port, timeout=4)
try:
    connection.request("GET", "/readyz")
    reply = connection.getresponse()
except OSError as error:
    sys.exit(f"no answer on port {port} ({error}): if the server has another, set it with SHIFTWATCH_PORT")
if reply.status != 200:
    sys.exit(reply.read().decode())
