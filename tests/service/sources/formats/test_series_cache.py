import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from service.sources.formats.series_cache import SeriesCache

KEYS = [b"%08d" % number for number in range(3000)]
BODY, SPANS = b"".join(KEYS), np.arange(len(KEYS))[:, None] * 8 + [0, 8]
NAMES = [key.decode() for key in KEYS]
NONE_PLAIN = np.full(len(KEYS), ord("\n"), np.uint8), np.arange(len(KEYS))


def test_beyond_its_size_it_finds_about_the_share_that_fits():
    misses = []
    cache = SeriesCache(lambda key: misses.append(key) or key.decode(), 200_000)
    for _ in range(40):
        misses.clear()
        assert cache.names(NONE_PLAIN, BODY, SPANS) == NAMES
    assert sum(map(sys.getsizeof, [cache, *cache, *cache.values()])) < 200_000
    assert len(KEYS) - len(misses) > 0.8 * len(cache) > 800


def test_threads_can_share_a_full_cache():
    cache, interval = SeriesCache(bytes.decode, 2000), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as threads:
            assert all(
                names == NAMES for names in threads.map(lambda _: cache.names(NONE_PLAIN, BODY, SPANS), range(20))
            )
    finally:
        sys.setswitchinterval(interval)
    assert 5 < len(cache) < 15
