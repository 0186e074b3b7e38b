import gc

from hypothesis import settings

gc.set_threshold(50_000)  # as the command does: collecting tests and compiling kernels make many objects that last

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The upgrade tests share a slow fixture. If they came last, every process would end by waiting for it."""
    items.sort(key=lambda item: not item.nodeid.startswith("tests/upgrades/"))
