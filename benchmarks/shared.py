"""The scorers and recordings that are kept outside the repository."""

import os
import runpy
from pathlib import Path
from typing import Any


def tool(name: str) -> dict[str, Any]:
    """The names that a scorer defines."""
    return runpy.run_path(str(Path(os.environ.get("SHIFTWATCH_SHARED", "../shared")) / "tools" / f"{name}.py"))
