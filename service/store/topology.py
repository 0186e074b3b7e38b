"""Which server is the primary for each slot: the only one, the one that Sentinels name, or one of a cluster's."""

import asyncio
from bisect import bisect_right
from typing import Any

from redis import exceptions

from service.store.address import Address, Endpoint
from service.store.keys import ALL_PARTITIONS
from service.store.node import Node

_LEAST_PAUSE_SECONDS = 0.05


class Topology:
    def __init__(self, address: Address, replicas: int) -> None:
        self._address = address
        self._replicas = replicas
        self._nodes: dict[Endpoint, Node] = {}
        self._sentinels = [Node(seed, address.sentinel_options or {}) for seed in address.seeds if address.service]
        self._known = list(address.seeds)
        self._first_slots: list[int] = []
        self.primaries: list[Node] = []
        """In the order of their slots; empty until one has answered."""
        self.can_fail_over = bool(address.service)
        """Whether a primary can be replaced."""
        self.allows_cross_slot: bool | None = None
        """Whether one script may use keys of any slots."""
        self._refreshing: asyncio.Task[Exception | None] | None = None

    def node_for(self, slot: int) -> Node:
        return self.primaries[bisect_right(self._first_slots, slot) - 1]

    async def refresh(self) -> Exception | None:
        """Ask anew, and give the error if nobody could tell. Callers at the same time share one asking."""
        if self._refreshing is None or self._refreshing.done():
            self._refreshing = asyncio.create_task(self._refresh())
        return await asyncio.shield(self._refreshing)

    async def close(self) -> None:
        if self._refreshing:
            self._refreshing.cancel()
        for node in (*self._nodes.values(), *self._sentinels):
            await node.close()

    async def _refresh(self) -> Exception | None:
        if self.primaries:
            await asyncio.sleep(_LEAST_PAUSE_SECONDS)
        return await (self._ask_sentinels() if self._sentinels else self._ask_servers())

    async def _ask_sentinels(self) -> Exception | None:
        reply: Any = None
        for _ in self._sentinels:
            question = "SENTINEL", "get-master-addr-by-name", self._address.service or ""
            reply = await self._sentinels[0].send_dedicated(question)
            if isinstance(reply, list):
                self._use_single((reply[0].decode(), int(reply[1])))
                return None
            self._sentinels.append(self._sentinels.pop(0))
        return reply or exceptions.ResponseError(f"no Sentinel knows a primary called {self._address.service!r}")

    async def _ask_servers(self) -> Exception | None:
        error: Exception = exceptions.ClusterDownError("the cluster has no slots")
        for endpoint in list(self._known):
            reply = await self._node(endpoint).send_dedicated(("CLUSTER", "SLOTS"))
            if isinstance(reply, exceptions.NoPermissionError) and await _redirects(self._node(endpoint)):
                return reply
            refused = isinstance(reply, exceptions.ResponseError) and not str(reply).startswith("BUSY")
            if refused and not self.can_fail_over:
                self._use_single(endpoint)  # it is no cluster
                return None
            if isinstance(reply, list) and reply:
                self._use_cluster(sorted(reply), endpoint)
                return None
            error = reply if isinstance(reply, Exception) else error
            self._known.sort(key=endpoint.__eq__)  # ask it last next time
        return error

    def _use_single(self, endpoint: Endpoint) -> None:
        self._first_slots, self.primaries = [0], [self._node(endpoint)]
        if self.allows_cross_slot is None:
            self.allows_cross_slot = True

    def _use_cluster(self, ranges: list[Any], asked: Endpoint) -> None:
        def endpoint(server: list[Any]) -> Endpoint:
            return (server[0] or b"").decode() or asked[0], server[1]

        self.can_fail_over, self.allows_cross_slot = True, False
        self._first_slots = [first for first, *_ in ranges]
        self.primaries = [self._node(endpoint(primary)) for _, _, primary, *_ in ranges]
        members = [endpoint(server) for _, _, *servers in ranges for server in servers]
        self._known = list(dict.fromkeys([asked, *members, *self._address.seeds]))

    def _node(self, endpoint: Endpoint) -> Node:
        if endpoint not in self._nodes:
            self._nodes[endpoint] = Node(endpoint, self._address.options, self._replicas)
        return self._nodes[endpoint]


async def _redirects(node: Node) -> bool:
    """Whether it is one of a cluster's servers, for a user who may not ask that."""
    replies = (node.send_pipelined(("EXISTS", part.names), writes=False) for part in ALL_PARTITIONS)
    return any(isinstance(reply, exceptions.MovedError) for reply in await asyncio.gather(*replies))
