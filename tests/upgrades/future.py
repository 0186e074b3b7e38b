"""The command line as a later release might have it: `python -m tests.upgrades.future`.

No saved detector state can be read, and the stored format is one higher. With DIE_AFTER set, the process kills itself
in the migration, once that many streams have been rewritten.
"""

import os
import signal

import msgspec

from detectors.online.model import Model
from service.store import records

records.FORMAT += 1
Model.version += 100

from service.cli import main  # noqa: E402 (what imports FORMAT must find the new one)
from service.store.migrations import MIGRATIONS  # noqa: E402

_REPLACE = """
if redis.call('HGET', KEYS[1], 'head') == ARGV[1] then
  redis.call('HSET', KEYS[1], 'head', ARGV[2], 'version', 'migrated')
end
"""
given = []


async def rewrite(client, partition, names):
    for name in names:
        stored = await client.call(partition.slot, "HGET", partition.record(name), "head")
        if (head := msgspec.msgpack.decode(stored))["format"] < records.FORMAT:
            new = msgspec.msgpack.encode(head | {"format": records.FORMAT})
            await client.call(partition.slot, "EVAL", _REPLACE, 1, partition.record(name), stored, new)
        given.append(name)
        print("migrated", name.encode().hex(), flush=True)
        if len(given) == int(os.environ.get("DIE_AFTER", 0)):
            os.kill(os.getpid(), signal.SIGKILL)


MIGRATIONS[records.FORMAT] = rewrite

if __name__ == "__main__":
    main()
