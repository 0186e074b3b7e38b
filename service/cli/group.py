"""The work of `shiftwatch send --group`."""

from service.cli.terminal import alarm_line, counted, plain
from service.client import Client, ClientError
from service.config.group import GroupSettings
from service.core.patterns import NamePatterns
from service.core.problems import Problem

_MAX_ALARMS_SHOWN = 50


def add_to_group(client: Client, name: str, streams: list[str], *, are_timed: bool) -> None:
    """A group that exists keeps its settings. For a new one, print the alarms that it raises on the history."""
    if not are_timed:
        raise Problem("invalid_option", "the points are stored, but --group needs their times: add a column of times")
    existing = next((report for report in client.groups(name) if report["name"] == name), {})
    settings = {key: existing[key] for key in existing.keys() & GroupSettings.model_fields.keys()}
    present = settings.pop("streams", [])
    added = [stream for stream in streams if not (present and NamePatterns(present).match(stream))]
    try:
        report = client.configure_group(name, present + added, **settings) if added or not existing else existing
    except ClientError as error:
        error.detail = f"the points are stored, but --group failed: {error.detail}"
        raise
    told = f"{name}: a group of {counted(len(report['members']), 'stream')}"
    if not existing:
        alarms = client.replay_group(name).alarms
        for alarm in alarms[:_MAX_ALARMS_SHOWN]:
            print(alarm_line(alarm))
        told += f"; {counted(len(alarms), 'alarm')}"
    print(plain(told))
