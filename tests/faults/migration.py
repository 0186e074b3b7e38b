"""Faults in the migration from format 1, each just after some streams have been rewritten."""

from service.store.format_2 import _REWRITE
from tests.fixtures.test_stored_formats import assert_opens_and_carries_on, restore_backup
from tests.proxy import Proxy
from tests.servers import Redis, Server, wait_for


def lose_reply(store, server):
    pass


def kill_redis(store, server):
    store.kill()
    store.start()


def kill_server(store, server):
    server.kill()
    server.launch()


MIGRATION_FAULTS = [lose_reply, kill_redis, kill_server]


def migrate_through(faults):
    """Raises AssertionError unless all the faults struck, and every stream is whole after them."""
    with Redis() as store, Proxy(store.port) as proxy:
        restore_backup(1, store)
        server, waiting = Server("--redis-url", f"redis://127.0.0.1:{proxy.port}"), list(faults)

        def prepare():
            store.client.script_load(_REWRITE.source)  # or else the reply that is lost only says that it is unknown
            if waiting:
                proxy.drop_next_reply(_REWRITE.digest, strike)

        def strike():
            waiting[0](store, server)
            del waiting[0]
            prepare()

        prepare()
        try:
            server.launch()
            wait_for(lambda: not waiting, 30 * len(faults), "the faults")
            assert_opens_and_carries_on(1, store, server.wait().http)
        finally:
            server.__exit__()
