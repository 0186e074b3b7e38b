"""Logs on standard error: one JSON object a line, or plain lines for a terminal."""

import json
import logging
import sys
from datetime import UTC, datetime
from typing import Any

from service.config.server import Settings


class JsonFormatter(logging.Formatter):
    """A record's `fields`, passed in `extra`, become members of the object."""

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "process": record.process,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            entry["exception"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


class TextFormatter(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:  # noqa: N802
        fields = "".join(f" {name}={value!r}" for name, value in getattr(record, "fields", {}).items())
        return f"{self.formatTime(record)} {record.levelname} {record.message}{fields}"


def log_config(settings: Settings) -> dict[str, Any]:
    """For `logging.config.dictConfig`."""
    plain = settings.log_format == "text" or (settings.log_format == "auto" and sys.stderr.isatty())
    formatter = {"()": f"{__name__}.{'Text' if plain else 'Json'}Formatter"}
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"only": formatter},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "only"}},
        # Below warnings, libraries log addresses, which can hold keys.
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {"shiftwatch": {"level": settings.log_level.upper()}},
    }
