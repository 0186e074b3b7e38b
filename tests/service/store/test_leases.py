import asyncio
from contextlib import AsyncExitStack, asynccontextmanager

from service.store.client import RedisClient
from service.store.keys import lease_key
from service.store.leases import Lease
from tests.servers import Redis, until


class Candidate:
    def __init__(self, client, job, seconds):
        self.lease = Lease(client, job, seconds)
        self.working = False
        self.starts = 0
        self.failures_left = 0

    async def work(self):
        self.starts += 1
        if self.failures_left:
            self.failures_left -= 1
            raise RuntimeError("broken")
        self.working = True
        try:
            await asyncio.Event().wait()
        finally:
            self.working = False

    async def stop(self):
        self.task.cancel()
        await asyncio.wait([self.task])


@asynccontextmanager
async def candidate(store, job, seconds=1.0, **options):
    client = RedisClient(store.url, 0)
    one = Candidate(client, job, seconds)
    one.task = asyncio.create_task(one.lease.run(one.work, **options))
    try:
        yield one
    finally:
        await one.stop()
        await client.topology.close()


def test_one_works_beyond_the_first_term_and_hands_over_when_it_stops(store, name):
    async def scenario():
        async with candidate(store, name, 2) as first:
            await until(lambda: first.working)
            first_term_ends = store.client.pexpiretime(lease_key(name))
            async with candidate(store, name) as second:
                await until(lambda: store.client.pexpiretime(lease_key(name)) > first_term_ends + 2000)
                assert (first.starts, first.lease.held, second.starts, second.lease.held) == (1, True, 0, False)
                await first.stop()
                await until(lambda: second.working)
                assert not first.working
        assert not store.client.exists(lease_key(name))

    asyncio.run(scenario())


def test_work_stops_when_another_holds_the_lease_and_resumes_when_that_lapses(store, name):
    async def scenario():
        async with candidate(store, name, through_outages=True) as one:
            await until(lambda: one.working)
            store.client.set(lease_key(name), "another")
            await until(lambda: not one.working)
            assert store.client.pexpire(lease_key(name), 100)
            await until(lambda: one.working)

    asyncio.run(scenario())


def test_work_that_fails_is_logged_and_started_again(store, name, caplog):
    async def scenario():
        async with candidate(store, name) as one:
            one.failures_left = 1
            await until(lambda: one.working)

    asyncio.run(scenario())
    assert f"the job {name} failed" in caplog.text


def test_without_redis_work_stops_unless_it_is_to_go_through_outages():
    async def scenario(store):
        async with candidate(store, "a") as strict, candidate(store, "b", through_outages=True) as patient:
            await until(lambda: strict.working and patient.working)
            store.kill()
            await until(lambda: not strict.working and not patient.lease.held)
            store.start()
            await until(lambda: strict.working and patient.lease.held)
            assert patient.starts == 1

    with Redis() as store:
        asyncio.run(scenario(store))


def test_a_holder_that_worked_through_an_outage_keeps_the_job_though_its_lease_lapsed():
    async def scenario(store):
        async with candidate(store, "job", 2, through_outages=True) as holder:
            await until(lambda: holder.working)
            async with AsyncExitStack() as stack:
                others = [await stack.enter_async_context(candidate(store, "job", 2, through_outages=True))]
                store.kill()
                while holder.lease.held:  # rivals that ask at all moments of a round
                    others.append(await stack.enter_async_context(candidate(store, "job", 2, through_outages=True)))
                    await asyncio.sleep(0.1)
                await asyncio.sleep(0.6)
                await asyncio.to_thread(store.start)
                await until(lambda: any(each.lease.held for each in (holder, *others)))
                assert (holder.lease.held, holder.starts) == (True, 1)

    with Redis() as store:
        asyncio.run(scenario(store))
