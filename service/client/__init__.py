"""A client for a shiftwatch server. It imports neither the server nor numba."""

from service.client.client import Client
from service.client.results import (
    Alarm,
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
)
from service.client.subscription import Subscription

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
