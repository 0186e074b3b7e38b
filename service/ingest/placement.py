"""Where a stream's points go among those that it has: duplicates, late points, and the sealing of a full tail."""

from collections.abc import Mapping

import numpy as np

from service.core.points import Points
from service.store.chunks import Run, Summary, seal
from service.store.records import Edit, Record
from service.store.tail import Tail


def reaches_chunks(record: Record, points: Points) -> bool:
    """Whether sealed chunks are needed to place these points."""
    if not record.metadata.sealed_points or not points.size:
        return False
    first = points.times.item(0)
    if (newest := record.newest()) and first > newest[0]:
        return False
    tail_start = record.tail.first_time() or 0
    return first < tail_start or (first == tail_start and record.metadata.tail_rank > 0)


def stored_already(points: Points, runs: list[Run]) -> np.ndarray:
    """Which points have the time and the very bits of a stored one."""
    stored = Points.join([run.points for run in runs])
    found = np.zeros(points.size, bool)
    first, end = stored.times.searchsorted(points.times), stored.times.searchsorted(points.times, "right")
    bits, stored_bits = points.values.view(np.int64), stored.values.view(np.int64)
    alone = end - first == 1
    found[alone] = bits[alone] == stored_bits[first[alone]]
    if (tied := end - first > 1).any():
        near = stored.take(slice(first[tied][0], end[tied][-1]))
        found[tied] = np.isin(np.frombuffer(points.take(tied).pack(), "V16"), np.frombuffer(near.pack(), "V16"))
    return found


def insert_late(record: Record, edit: Edit, late: Points, chunks: Mapping[Summary, Run]) -> None:
    """Put each late point behind the last stored point that is no later, or else at the very start."""
    homes = [*chunks.values(), record.tail_run()]
    cuts = [0, *(int(late.times.searchsorted(run.points.times[0])) for run in homes[1:]), late.size]
    for summary, home, start, end in zip([*chunks, None], homes, cuts, cuts[1:], strict=False):
        if start == end:
            continue
        merged = Points.join([home.points, late.take(slice(start, end))]).in_time_order()
        run = Run(merged, home.rank if merged.times[0] == home.points.times[0] else 0)
        if summary is None:
            _replace_tail(record, run)
        else:
            edit.chunks_removed.append(summary)
            edit.chunks_added += seal(run)
            record.metadata.sealed_points += end - start


def seal_tail(record: Record, edit: Edit) -> None:
    run = record.tail_run()
    sealed = run.points.size - 1  # the newest point stays, so that the record alone tells the last time and value
    edit.chunks_added += seal(run.part(0, sealed))
    record.metadata.sealed_points += sealed
    _replace_tail(record, run.part(sealed, sealed + 1))


def _replace_tail(record: Record, run: Run) -> None:
    record.tail, record.metadata.tail_rank = Tail(logged=run.points.pack()), run.rank
