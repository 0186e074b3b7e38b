"""The client of a server, and the types of its results."""

from service.client import (
    Alarm,
    Client,
    ClientError,
    Gap,
    History,
    Incident,
    Matched,
    Member,
    Mute,
    Notice,
    Replayed,
    Sent,
    Subscription,
)

__all__ = [
    "Alarm",
    "Client",
    "ClientError",
    "Gap",
    "History",
    "Incident",
    "Matched",
    "Member",
    "Mute",
    "Notice",
    "Replayed",
    "Sent",
    "Subscription",
]
