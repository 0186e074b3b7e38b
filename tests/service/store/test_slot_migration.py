"""While its slot is moving, a key that a script empties is out of that script's reach."""

import msgspec

from service.store.commits import outbox_entry
from service.store.incidents import Incident
from service.store.keys import FEED_SLOT, partition_of
from tests.clusters import cluster, node_id
from tests.servers import Server, wait_for
from tests.service.calls import EVERY_FIVE, alarms, configure, history, incidents, ok, post


def begin_to_move(nodes, slot):
    source = nodes.owner(slot)
    target = next(node for node in nodes.primaries() if node is not source)
    target.client.execute_command("CLUSTER", "SETSLOT", slot, "IMPORTING", node_id(source))
    source.client.execute_command("CLUSTER", "SETSLOT", slot, "MIGRATING", node_id(target))


def test_replacing_the_only_chunk_or_the_only_alarm_of_a_moving_slot_is_not_left_half_done():
    partition = partition_of("s")
    with cluster() as nodes, Server("--redis-url", nodes.url) as server:
        configure(server.http, "s", EVERY_FIVE)
        ok(server.http.post("/v1/mutes", json={"streams": ["x"], "for": "1h"}))  # every key of the slot must exist
        values = [0] * 1021 + [5, 0, 0, 5]
        post(server.http, "s", values, range(0, 2050, 2))
        opened, resolved = (msgspec.convert(each | {"stream": "t"}, Incident) for each in incidents(server.http, "s"))

        begin_to_move(nodes, FEED_SLOT)
        entries = b'{"id":"t","backfill":false}', resolved.entry(), opened.entry()
        deletion, alarm = outbox_entry("s"), outbox_entry("t", [(1, entry) for entry in entries])
        both = "for _, note in ipairs(ARGV) do redis.call('XADD', KEYS[1], '*', 'note', note) end"
        nodes.owner(partition.slot).client.eval(both, 1, partition.outbox, deletion, alarm)
        assert (
            wait_for(lambda: alarms(server.http, "t"), 10)
            == alarms(server.http, "*")
            == [{"id": "t", "backfill": False}]
        )
        assert [each["stream"] for each in incidents(server.http, "*")] == ["t", "t"]

        begin_to_move(nodes, partition.slot)
        assert post(server.http, "s", [1], [1])["late"] == 1
        assert history(server.http, "s")["values"] == [0, 1, *values[1:]]
