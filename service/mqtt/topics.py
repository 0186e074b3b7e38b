"""The topics on which streams' states are published."""

import hashlib
import re

from service.config.server import Settings


class StateTopics:
    def __init__(self, settings: Settings) -> None:
        self._base = settings.mqtt_base_topic
        self._discovery = settings.mqtt_discovery_prefix
        self.status = f"{self._base}/status"
        self.device_id = _identifier(self._base)
        self.patterns = self.status, f"{self._base}/streams/*", "*/binary_sensor/shiftwatch_*"
        """All that must not be read back. The last also covers Home Assistant's own copies of these sensors' states."""

    def state(self, stream: str) -> str:
        """Wildcards are percent-encoded, and so is `~`, which Home Assistant would replace."""
        return f"{self._base}/streams/" + re.sub("[%+#~]", lambda found: f"%{ord(found[0]):02X}", stream)

    def unique_id(self, stream: str) -> str:
        return _identifier(self.state(stream))

    def discovery(self, stream: str) -> str | None:
        return f"{self._discovery}/binary_sensor/{self.unique_id(stream)}/config" if self._discovery else None


def _identifier(topic: str) -> str:
    """Home Assistant allows only letters, digits, underscores and hyphens."""
    return f"shiftwatch_{hashlib.blake2b(topic.encode(), digest_size=12).hexdigest()}"
