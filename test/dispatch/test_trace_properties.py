import random
from unittest.mock import patch

from hypothesis import given, settings
from hypothesis import strategies as st

from agv_scheduler import check_plan
from agv_scheduler.choices import OBJECTIVES
from agv_scheduler.dispatch import Dispatcher, DispatchSettings, Goal, StationOrder
from agv_scheduler.dispatch.protocol.events import JobArrived, StationReport
from agv_scheduler.search.params import DEFAULT_PARAMS
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.shop.simulated_shop import SimulatedShop
from support.random_shops import delays, shops

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=60)
search_delays = st.sampled_from([0, 3, 20])


def quick(**fields):
    return DispatchSettings(time_limit=None, generation_limit=1, threads=1, **fields)


@seeded
@given(shops(), search_delays)
def test_an_undisturbed_shop_keeps_every_promise_of_a_complete_plan(problem, search_delay):
    # A later plan may take longer in order to keep a vehicle free, so that counts for nothing here.
    with patch.dict(vars(DEFAULT_PARAMS.pacing), holding_weight=0.0):
        result = ClosedLoop(problem, quick(objective="makespan"), search_delay=search_delay).run()
    assert result.failures == ()
    assert check_plan(problem, result.trace) == []
    last_arrival = max(job.release for job in problem.jobs)
    promises = [replan.makespan for replan in result.replans if replan.time >= last_arrival]
    assert result.trace.makespan <= min(promises) + 1e-6


@seeded
@given(shops(), search_delays, st.sampled_from(OBJECTIVES))
def test_delays_cost_time_but_break_no_rule(problem, search_delay, objective):
    loop = ClosedLoop(
        problem, quick(objective=objective), durations=delays(1), search_delay=search_delay
    )
    result = loop.run()
    assert result.failures == ()
    assert check_plan(problem, result.trace, any_durations=True) == []


@seeded
@given(shops(), st.integers(0, 99))
def test_topics_may_overtake_each_other_and_lose_messages(problem, seed):
    """Each sender's messages keep their order, as on DDS, but lag by their own random time."""
    rng, shop = random.Random(seed), SimulatedShop(problem)
    dispatcher = Dispatcher(problem.plant, DispatchSettings(time_limit=None, generation_limit=0))
    in_flight = {}
    for tick in range(1, 20_000):
        for event in [*shop.take_events(), *(shop.reports() if tick % 4 == 0 else [])]:
            if isinstance(event, JobArrived):
                dispatcher.receive(event, shop.now)
            elif rng.random() > 0.3:
                sender = event.station if isinstance(event, StationReport) else event.vehicle
                in_flight.setdefault(sender, []).append(event)
        for events in in_flight.values():
            while events and rng.random() < 0.6:
                dispatcher.receive(events.pop(0), shop.now)
        for command in [*dispatcher.commands(shop.now), *dispatcher.repeats()]:
            if isinstance(command, Goal | StationOrder) and rng.random() > 0.3:
                shop.receive(command)
        if search := dispatcher.next_search(shop.now):
            dispatcher.finish_search(search.run(), shop.now)
        if dispatcher.status(shop.now).finished_jobs == len(problem.jobs):
            break
        shop.advance_to(tick)
    assert shop.failures == []
    assert dispatcher.status(shop.now).finished_jobs == shop.finished_jobs == len(problem.jobs)
    assert check_plan(problem, shop.trace(), any_durations=True) == []
