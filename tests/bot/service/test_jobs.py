import asyncio
import random
from dataclasses import dataclass, field
from types import SimpleNamespace

import pytest

from bot.errors import BusyError
from bot.service import jobs as jobs_module
from bot.service.fair_queue import FairQueue
from bot.service.jobs import Jobs
from bot.service.metrics import Metrics
from bot.settings import Settings
from engine import LimitError

pytestmark = pytest.mark.usefixtures("no_settings")


@dataclass
class Person:
    person: int
    scope: int = 1
    places: list = field(default_factory=list)

    async def waiting(self, place):
        self.places.append(place)


class Desk:
    """One slot, and requests that hold it until `go` is set."""

    def __init__(self, **settings):
        self.jobs = Jobs(Settings(workers=1, **settings), Metrics(), first_notice_s=0)
        self.go, self.served = asyncio.Event(), []

    async def ask(self, name, asker):
        async def request():
            async with self.jobs.turn(asker):
                self.served.append(name)
                await self.go.wait()

        task = asyncio.create_task(request())
        await breathe()
        return task


async def breathe():
    for _ in range(10):
        await asyncio.sleep(0)


async def test_servers_take_turns_and_so_do_the_people_in_one():
    desk, ann, bob, eve = Desk(), Person(1), Person(2), Person(3, scope=2)
    order = [("first", ann), ("ann 1", ann), ("ann 2", ann), ("ann 3", ann), ("bob", bob), ("eve", eve)]
    requests = [await desk.ask(*each) for each in order]
    desk.go.set()
    await asyncio.gather(*requests)
    assert desk.served == ["first", "ann 1", "eve", "bob", "ann 2", "ann 3"]


def test_promised_places_are_the_order_of_service():
    chance, queue = random.Random(0), FairQueue()
    for item in range(1, 200):
        queue.push(chance.randrange(4), chance.randrange(5), item)
        if chance.random() < 0.3:
            assert next(iter(queue)) == queue.pop()
    promised = list(queue)
    assert [queue.pop() for _ in promised] == promised
    assert len(queue) == 0


async def test_those_who_wait_are_told_their_place():
    desk, people = Desk(), [Person(number) for number in range(3)]
    requests = [await desk.ask("", person) for person in people]
    desk.go.set()
    await asyncio.gather(*requests)
    assert [person.places for person in people] == [[], [1], [2]]


async def test_full_queue_turns_away_whoever_has_most_in_it():
    desk, flood = Desk(queue_size=2), Person(1)
    requests = [await desk.ask(f"flood {number}", flood) for number in range(4)]
    requests.append(await desk.ask("other server", Person(2, scope=2)))
    requests.append(await desk.ask("one too many", Person(3, scope=3)))
    desk.go.set()
    outcomes = await asyncio.gather(*requests, return_exceptions=True)
    assert desk.served == ["flood 0", "flood 1", "other server"]
    assert ["queue is full" in str(outcome) for outcome in outcomes] == [False, False, True, True, False, True]


async def test_rate_limit_is_for_one_person_and_one_minute(monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: 0)
    monkeypatch.setattr(jobs_module, "time", clock)
    desk = Desk(requests_per_minute=2)
    desk.go.set()
    for name, person in [("a", 1), ("b", 1), ("other", 2)]:
        await (await desk.ask(name, Person(person)))
    clock.monotonic = lambda: 45
    with pytest.raises(BusyError, match=r"limit of 2 requests a minute\. Try again in 15 seconds"):
        await (await desk.ask("c", Person(1)))
    clock.monotonic = lambda: 61
    await (await desk.ask("d", Person(1)))
    assert desk.served == ["a", "b", "other", "d"]


async def test_burst_is_spread_over_many_passes_of_the_event_loop():
    jobs = Desk().jobs
    arrivals = [asyncio.create_task(jobs.enter()) for _ in range(200)]
    await breathe()
    assert 0 < sum(arrival.done() for arrival in arrivals) <= 10
    await asyncio.gather(*arrivals)


async def test_hung_job_costs_only_its_own_request():
    desk = Desk(job_timeout_s=0.01)
    with pytest.raises(LimitError, match=r"took over 0\.01 seconds"):
        await (await desk.ask("hung", Person(1)))
    desk.go.set()
    await (await desk.ask("next", Person(2)))
    assert (desk.served, desk.jobs.running) == (["hung", "next"], 0)


async def test_cancelled_requests_leak_no_slot():
    desk = Desk()
    requests = [await desk.ask(number, Person(number)) for number in range(4)]
    requests[2].cancel()
    await breathe()
    requests[0].cancel()  # Its slot passes to the next, which is cancelled before it wakes.
    requests[1].cancel()
    desk.go.set()
    await requests[3]
    assert (desk.served, desk.jobs.running, desk.jobs.waiting) == ([0, 3], 0, 0)


async def test_imports_wait_for_requests_and_transcription_waits_for_both():
    desk, imported = Desk(), asyncio.Event()

    async def import_step():
        async with desk.jobs.background():
            desk.served.append("import")
            await imported.wait()

    await desk.ask("first", Person(1))
    idle, step = asyncio.create_task(desk.jobs.idle()), asyncio.create_task(import_step())
    await desk.ask("later", Person(2))
    desk.go.set()
    await breathe()
    await (await desk.ask("during the import", Person(3)))
    assert desk.served == ["first", "later", "import", "during the import"]
    assert not idle.done()
    imported.set()
    await asyncio.gather(step, idle)


async def test_closing_lets_running_work_finish_and_turns_the_rest_away():
    desk = Desk()
    running, waiting = await desk.ask("running", Person(1)), await desk.ask("waiting", Person(2))
    closing = asyncio.create_task(desk.jobs.close())
    late = await desk.ask("late", Person(3))
    assert not closing.done()
    desk.go.set()
    await closing
    assert running.result() is None
    assert ["restarting" in str(each.exception()) for each in (waiting, late)] == [True, True]


async def test_closing_answers_work_that_outlasts_the_grace():
    desk = Desk(shutdown_grace_s=0.01)
    slow = await desk.ask("slow", Person(1))
    await desk.jobs.close()
    assert "restarting" in str(slow.exception())
