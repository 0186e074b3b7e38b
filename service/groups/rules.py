"""Makes the groups that the configuration's rules ask for, and adds new streams to them."""

import logging
from collections import defaultdict
from collections.abc import Sequence

from detectors.joint.settings import MAX_CHANNELS, MIN_CHANNELS
from service.config.group import GroupRule, GroupSettings
from service.core.problems import Problem
from service.groups.editor import GroupEditor
from service.store.keys import ALL_PARTITIONS, PARTITIONS
from service.store.store import Store

log = logging.getLogger("shiftwatch")

_STREAMS_PER_PAGE = 500


class GroupMaker:
    """It looks at every stream once, in the order of the numbers that they were given."""

    def __init__(self, store: Store, editor: GroupEditor, rules: Sequence[GroupRule]) -> None:
        self._store, self._editor, self._rules = store, editor, rules
        self._seen = [0] * PARTITIONS
        self._is_first_look = True
        self._found: defaultdict[str, dict[str, None]] = defaultdict(dict)
        """By group: the streams that it has yet to be given. One that is alone waits here for a second."""
        self._due: dict[str, GroupRule] = {}

    async def catch_up(self) -> None:
        if not self._rules:
            return
        for partition, last in zip(ALL_PARTITIONS, await self._store.streams.last_numbers(), strict=True):
            while (seen := self._seen[partition.number]) < last:
                numbers = range(seen + 1, min(seen + _STREAMS_PER_PAGE, last) + 1)
                await self._sort(await self._store.streams.named(partition, numbers))
                self._seen[partition.number] = numbers[-1]
        for name, rule in list(self._due.items()):
            try:
                await self._make(name, rule)
            except Problem as problem:
                if problem.status >= 500:
                    raise
                log.warning("a rule cannot make its group: %s", problem.detail, extra={"fields": {"group": name}})
                self._found.pop(name)
            del self._due[name]
        self._is_first_look = False

    async def _sort(self, streams: list[str]) -> None:
        """Every rule that gives a stream a group counts, and the first to name a group gives its settings."""
        for stream, header in (await self._store.streams.headers(streams)).items():
            for rule in self._rules:
                if name := rule.group_of(stream, header.metadata.labels):
                    self._found[name][stream] = None
                    self._due[name] = min(self._due.get(name, rule), rule, key=self._rules.index)

    async def _make(self, name: str, rule: GroupRule) -> None:
        """Streams that have been deleted leave. Those that were there at the server's start bring a history."""
        record = await self._store.groups.load(name)
        present = GroupSettings.from_stored(record.settings).streams if record and record.metadata.by_rule else ()
        streams = list(await self._store.streams.headers([*dict.fromkeys([*present, *sorted(self._found[name])])]))
        if len(streams) > MAX_CHANNELS:
            fields = {"fields": {"group": name}}
            log.warning("a rule's group leaves out all but %d streams: narrow its match", MAX_CHANNELS, extra=fields)
        if len(streams) >= MIN_CHANNELS:
            settings = rule.settings(sorted(streams[:MAX_CHANNELS]))
            await self._editor.configure(name, settings, by_rule=True, has_history=self._is_first_look)
            del self._found[name]
