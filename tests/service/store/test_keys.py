from redis.crc import key_slot

from service.store import keys


def test_a_streams_keys_share_its_partitions_slot_whatever_its_name():
    for name in ("plain", "{tag}", "}", "a{b"):
        part = keys.partition_of(name)
        own = [part.record(name), part.tail(name), part.index(name), part.receipts(name)]
        assert {key_slot(key) for key in [*own, part.names, part.outbox, part.last_commit(b"w")]} == {part.slot}


def test_partitions_are_spread_evenly_over_the_slots():
    assert [part.slot // 256 for part in keys.ALL_PARTITIONS] == list(range(64))


def test_the_feeds_keys_share_a_slot():
    assert {key_slot(key) for key in (keys.FEED, keys.FEED_INDEX, keys.FEED_MARKS)} == {keys.FEED_SLOT}
