"""The names of all keys.

Streams hash into a fixed number of partitions. Each has one hash tag, so on Redis Cluster its keys share a slot and one
script can change them together. The tag comes before the stream's name, so braces in a name decide nothing.
"""

from binascii import crc_hqx
from itertools import count
from zlib import crc32

from detectors.arrays import Ints

PARTITIONS = 64
SLOTS = 16384


def _slot(tag: bytes) -> int:
    return crc_hqx(tag, 0) % SLOTS


def _tag(partition: int) -> bytes:
    """A tag whose slot lies in the partition's own 64th of the slots, so that a cluster gets an even load."""
    tags = (b"%d.%d" % (partition, attempt) for attempt in count())
    return next(tag for tag in tags if _slot(tag) * PARTITIONS // SLOTS == partition)


class Partition:
    """The keys of one partition and of the streams in it."""

    def __init__(self, number: int) -> None:
        self.number = number
        self.tag = _tag(number)
        self.slot = _slot(self.tag)
        self._prefix = b"shiftwatch:{%s}:" % self.tag
        self.names = self._prefix + b"names"
        """Sorted set: the streams' names."""
        self.groups = self._prefix + b"groups"
        """Hash: the groups' versions, by their names."""
        self.numbers = self._prefix + b"numbers"
        """Hash: the streams' names, by their numbers in the log."""
        self.log = self._prefix + b"log"
        """String: the points that are not yet in their streams' tails."""
        self.log_head = self._prefix + b"log-head"
        """Hash: where the log starts, the last number given to a stream, and the locks."""
        self.outbox = self._prefix + b"outbox"
        """Stream: committed alarms and deletions on their way to the feed."""
        self.deadlines = self._prefix + b"deadlines"
        """Sorted set: streams that expect points, by the millisecond at which they would count as silent."""

    def last_commit(self, worker: bytes) -> bytes:
        """Hash: the number and the outcome of a worker's latest commit."""
        return self._prefix + b"commit:" + worker

    def record(self, name: str) -> bytes:
        """Hash: version, number, settings, detector states, sealed chunks and receipts. Or else a group."""
        return self._prefix + b"record:" + name.encode()

    def tail(self, name: str) -> bytes:
        """String: the points between the sealed chunks and the log."""
        return self._prefix + b"tail:" + name.encode()

    def index(self, name: str) -> bytes:
        """Sorted set: a summary of each sealed chunk, in time order."""
        return self._prefix + b"index:" + name.encode()

    def receipts(self, name: str) -> bytes:
        """Sorted set: the record's receipt fields, by age."""
        return self._prefix + b"receipts:" + name.encode()


ALL_PARTITIONS = [Partition(number) for number in range(PARTITIONS)]


def partition_of(name: str) -> Partition:
    return ALL_PARTITIONS[crc32(name.encode()) % PARTITIONS]


def partition_numbers(checksums: Ints) -> Ints:
    """From the CRC-32 of each name."""
    return checksums % PARTITIONS


def barrier_key(slot: int) -> bytes:
    """String, in the slot of a partition or of the feed: written only so that there is a write to wait for."""
    return b"shiftwatch:{%s}:barrier" % (
        b"feed" if slot == FEED_SLOT else ALL_PARTITIONS[slot * PARTITIONS // SLOTS].tag
    )


def lease_key(job: str) -> bytes:
    """String, in the feed's slot, which expires: the worker that does a job for all."""
    return b"shiftwatch:{feed}:lease:" + job.encode()


def webhook_key(name: str) -> bytes:
    """String, in the feed's slot: the cursor up to which a webhook has had its alarms."""
    return b"shiftwatch:{feed}:webhook:" + name.encode()


def notify_key(name: str) -> bytes:
    """String, in the feed's slot: the cursor up to which a notification address has seen the incidents."""
    return b"shiftwatch:{feed}:notify:" + name.encode()


def migration_key(number: int) -> bytes:
    """String, in the feed's slot, until the migration to this format has ended: how far it has come."""
    return b"shiftwatch:{feed}:migration:%d" % number


FEED_SLOT = _slot(b"feed")
FORMAT_KEY = b"shiftwatch:{feed}:format"
"""String: the newest format that has been written here."""
RESTORING = b"shiftwatch:{feed}:restoring"
"""String: the checksum of the file whose restore has begun and not ended."""
MQTT_CLIENT_ID = b"shiftwatch:{feed}:mqtt-client-id"
"""String: the name by which the MQTT broker knows this store's session."""
MQTT_FILTERS = b"shiftwatch:{feed}:mqtt-filters"
"""Set: the topic filters that the session may have."""
MQTT_PUBLISHED = b"shiftwatch:{feed}:mqtt-published"
"""Hash: the topics on which the broker may retain a message of ours."""
FEED = b"shiftwatch:{feed}:alarms"
"""Stream: every alarm, once."""
FEED_INDEX = b"shiftwatch:{feed}:by-stream"
"""Sorted set: a stream's name, a zero byte and an entry's id, for each entry of the feed."""
FEED_MARKS = b"shiftwatch:{feed}:marks"
"""Hash: the feed's newest id, the newest that retention removed, its count of incidents' entries, and each outbox's
high-water mark."""
FEED_KEYS = FEED, FEED_INDEX, FEED_MARKS
INCIDENTS = b"shiftwatch:{feed}:incidents"
"""Hash: the latest entry of each incident, by its id."""
OPEN_INCIDENTS = b"shiftwatch:{feed}:open-incidents"
RESOLVED_INCIDENTS = b"shiftwatch:{feed}:resolved-incidents"
"""Sorted sets: an incident's id, and then its stream's name."""
INCIDENTS_BY_STREAM = b"shiftwatch:{feed}:incidents-by-stream"
"""Sorted set: a stream's name, a zero byte and an incident's id."""
INCIDENT_KEYS = INCIDENTS, OPEN_INCIDENTS, RESOLVED_INCIDENTS, INCIDENTS_BY_STREAM
PUBLISH_KEYS = *FEED_KEYS, *INCIDENT_KEYS
MUTES = b"shiftwatch:{feed}:mutes"
"""Sorted set: each mute, by the millisecond at which it ends."""
