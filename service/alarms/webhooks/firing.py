"""Keeps alerts firing at Alertmanager, which holds them only in memory, and ends them when their cause is gone.

What it has taken is kept in Redis, so that whichever worker holds the webhook can repeat it.
"""

import asyncio
from collections.abc import Awaitable, Callable
from datetime import UTC, datetime

import msgspec

from service.alarms.webhooks.formats.alertmanager import SILENCE, Alert, Alertmanager
from service.alarms.webhooks.formats.base import Message, read_alarm
from service.config.webhooks import Webhook
from service.store.delivery_state import DeliveryState
from service.store.groups import GroupRecord
from service.store.keys import webhook_key
from service.store.records import Record
from service.store.store import Store


class AlertResender:
    def __init__(self, store: Store, webhook: Webhook) -> None:
        self._firing = DeliveryState(store.client, webhook_key(webhook.identity) + b":firing")  # no name has a colon
        self._store = store
        self._prolongs = webhook.firing_for is None

    async def remember(self, taken: Message) -> None:
        alerts, now = msgspec.json.decode(taken.body, type=list[Alert]), datetime.now(UTC)
        await self._firing.update(
            [(alert.identity, msgspec.json.encode(alert) if alert.ends_at > now else None) for alert in alerts]
        )

    async def repeat(self, post: Callable[[Message], Awaitable[object]]) -> None:
        """Post every alert again. One that has ended is posted as such, and then forgotten."""
        async for page in self._firing.pages(Alertmanager.most_alarms):
            alerts = [msgspec.json.decode(stored, type=Alert) for stored in page.values()]
            names = {alert.labels["stream"] for alert in alerts}
            records = dict(zip(names, await asyncio.gather(*map(self._load, names)), strict=True))
            now = datetime.now(UTC)
            alerts = [self._as_of(now, alert, records[alert.labels["stream"]]) for alert in alerts]
            await post(Message(msgspec.json.encode(alerts)))
            await self._firing.update([(alert.identity, None) for alert in alerts if alert.ends_at <= now])

    async def _load(self, name: str) -> Record | GroupRecord | None:
        return await self._store.streams.load(name) or await self._store.groups.load(name)

    def _as_of(self, now: datetime, alert: Alert, stream: Record | GroupRecord | None) -> Alert:
        """An alert ends with its stream, its incident or its own all-clear, whichever comes first."""
        if stream is None:
            return alert.resolved(now)
        incident, open_incident = alert.annotations.get("incident"), stream.metadata.incident
        if incident and not (open_incident and open_incident.id == incident):
            return alert.resolved(now)
        if alert.labels["alertname"] == SILENCE:
            return alert.extended(now) if stream.metadata.silent else alert.resolved(now)
        last = read_alarm(stream.metadata.last_alarm) if stream.metadata.last_alarm else None
        if last and last.all_clear and last.detector == alert.labels["detector"]:
            return alert.resolved(now)
        return alert.extended(now) if incident and self._prolongs else alert
