"""What a primary tells of its settings and its memory, as far as they put points at risk."""

from service.store.node import Node


async def risky_settings(node: Node) -> list[str]:
    server = f"Redis at {node}"
    if not (facts := await _info(node)):
        return [f"{server} does not answer INFO, so its settings and memory are not watched: allow the user +info"]
    risks = []
    if facts.get("maxmemory") == "0":
        risks.append(f"{server} has no maxmemory, so the kernel kills it when memory runs out: set maxmemory")
    if (policy := facts.get("maxmemory_policy", "noeviction")) != "noeviction":
        risks.append(f"{server} may evict keys (maxmemory-policy {policy}), and so lose streams: set noeviction")
    # A managed Redis may refuse CONFIG, so it is asked only what INFO does not tell.
    sync = await node.send_dedicated(("CONFIG", "GET", "appendfsync"))
    if facts.get("aof_enabled") == "0":
        risks.append(f"{server} does not persist each write, so a restart loses points: set appendonly yes")
    elif isinstance(sync, list) and sync[1:] not in ([], [b"always"]):
        risks.append(f"{server} may not persist its last writes in a crash: set appendfsync always")
    return risks


async def memory_ratio(node: Node) -> float:
    """The share of its maxmemory that is in use, or 0 if it has none or does not tell."""
    facts = await _info(node, "memory")
    used = int(facts.get("used_memory", 0)) - int(facts.get("mem_not_counted_for_evict", 0))
    return used / limit if (limit := int(facts.get("maxmemory", 0))) else 0.0


async def _info(node: Node, *sections: str) -> dict[str, str]:
    reply = await node.send_dedicated(("INFO", *sections))
    lines = reply.decode(errors="replace").splitlines() if isinstance(reply, bytes) else []
    return dict(line.split(":", 1) for line in lines if ":" in line)
