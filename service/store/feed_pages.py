"""The stored alarms of the streams that fit some patterns, page by page.

There are two ways to them. A scan of the feed costs an entry for each alarm that it passes, wanted or not. A merge over
the index costs a seek for each stream and for each wanted alarm, but must first find the names behind a wildcard. Which
is cheaper is not known beforehand, so the scan takes turns with the search for names until either of them is done.
"""

from collections.abc import AsyncGenerator

from service.core.patterns import NamePatterns
from service.store.alarms import Alarms, Cursor, Direction, FeedPage, Merge, index_ranges

PAGE = 500
_SEEKS_PER_ROUND = 1000


async def pages(
    alarms: Alarms, patterns: NamePatterns, after: Cursor, newest: Cursor, direction: Direction = 1, size: int = PAGE
) -> AsyncGenerator[FeedPage]:
    """The wanted entries after `after` and up to `newest`; a scan forwards may go further. A page may be empty.

    The first page costs about `size` entries, and each next one twice as many, up to `PAGE`.
    """
    at, stop = (after, newest.following)[::direction]
    names, ranges = set(patterns.names), index_ranges(patterns.prefixes)
    merge, done, size = None, after >= newest, min(size, PAGE)
    while not done:
        if ranges and not patterns.everything:
            found, ranges = await alarms.names(ranges, _SEEKS_PER_ROUND)
            names.update(filter(patterns.match, found))
        if ranges:
            page = await alarms.scan(at, size, direction)
            entries = [entry for entry in page.entries if entry.cursor > after and patterns.match(entry.stream)]
            page = page._replace(entries=entries)
        else:
            merge = merge or Merge(names, at, stop, direction)
            page = await alarms.merge(merge, size)
        if direction == 1:  # what retention has removed is passed too, so that one gap is told once
            page = page._replace(through=max(at, page.through, page.removed))
        at, size = page.through, min(2 * size, PAGE)
        done = at >= newest if direction == 1 else at <= after
        yield page
