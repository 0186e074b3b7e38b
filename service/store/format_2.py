"""The migration from format 1, whose streams had no number, and kept their tail and their states uncompressed."""

import msgspec

from service.store.client import Mode, RedisClient, Script
from service.store.keys import Partition
from service.store.log import commit_end
from service.store.node import Argument
from service.store.records import packed_states
from service.store.tail import Tail

_READ = Script("record", "format_1", flags="no-writes")
_REWRITE = Script("log", "format_2", flags="allow-oom")


async def to_format_2(client: RedisClient, partition: Partition, names: list[str]) -> None:
    own_keys = {name: (partition.record(name), partition.tail(name)) for name in names}
    while True:  # until no worker of the older version has written one of them in between
        stored = await client.run(partition.slot, _READ, sum(own_keys.values(), ()), (), Mode.PIPELINED)
        keys = [partition.log_head, partition.log, partition.numbers]
        arguments: list[Argument] = [commit_end(0)]
        for name, (version, _, _, head, states, _, points) in zip(names, stored, strict=True):
            if version and (metadata := msgspec.msgpack.decode(head))["format"] == 1:
                (tail := Tail(logged=points or b"")).fold()
                keys += own_keys[name]
                arguments += name, version, msgspec.msgpack.encode(metadata | {"format": 2})
                arguments += packed_states(msgspec.msgpack.decode(states)), tail.stored
        if len(arguments) == 1 or not await client.run(partition.slot, _REWRITE, keys, arguments, Mode.WRITE):
            return
