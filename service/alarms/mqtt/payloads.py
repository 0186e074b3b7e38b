"""A stream's retained messages: its state, and Home Assistant's description of a problem sensor that reads it."""

import msgspec

from service.config.server import Settings
from service.config.stream import stored_settings
from service.mqtt.topics import StateTopics
from service.store.records import Record


def payloads(stream: str, record: Record, muted: bool, settings: Settings) -> dict[str, bytes]:
    """By topic."""
    topics, incident = StateTopics(settings), record.metadata.incident
    state = {
        "stream": stream,
        "state": "problem" if incident else "ok",
        "incident": incident and incident.id,
        "summary": incident and incident.summary,
        "began": incident and incident.began,
        "acknowledged": incident and incident.acknowledged,
        "muted": muted,
    }
    messages = {topics.state(stream): msgspec.json.encode(state)}
    if discovery := topics.discovery(stream):
        device = {"identifiers": [topics.device_id], "name": "shiftwatch"}
        sensor = {
            "name": stored_settings(record.settings).title or stream,
            "unique_id": topics.unique_id(stream),
            "device_class": "problem",
            "state_topic": topics.state(stream),
            "value_template": "{{ value_json.state }}",
            "payload_on": "problem",
            "payload_off": "ok",
            "json_attributes_topic": topics.state(stream),
            "availability_topic": topics.status,
            "device": device | ({"configuration_url": settings.public_url} if settings.public_url else {}),
        }
        messages[discovery] = msgspec.json.encode(sensor)
    return messages
