"""Parts that are put down at a depot on their way, in the simulated shop."""

from agv_scheduler.dispatch.protocol.commands import Goal
from agv_scheduler.dispatch.protocol.events import GoalStatus
from agv_scheduler.dispatch.protocol.requests import PlacePart
from agv_scheduler.model import check_plan
from agv_scheduler.simulation import Scenario
from agv_scheduler.simulation.faults.faulty_shop import FaultyShop
from support.shop_driver import DrivenShop, run
from support.small_shops import job, small_problem

J, K, L = (job(name, {"lathe": 5}) for name in "JKL")
FULL = "the storage is full"


def test_a_part_stops_in_storage_on_each_move_and_changes_its_vehicle():
    problem = small_problem(J, store={"storage": 1}, yard={"storage": 1})
    shop = DrivenShop(problem)
    shop.carry("J", "store", "yard", "a")
    shop.carry("J", "yard", "store", "b")
    assert not shop.finished
    shop.carry("J", "store", "lathe", "a")
    shop.carry("J", "lathe", "yard", "b")
    assert not shop.finished
    shop.carry("J", "yard", "store", "a")
    assert shop.finished
    assert (len(shop.trace().tasks), check_plan(problem, shop.trace())) == (10, [])


def test_a_place_is_held_from_the_start_of_the_drop_to_the_end_of_the_pick():
    shop = DrivenShop(small_problem(J, K, store={"storage": 1}, handling=4))
    shop.do("a", "pick", "J", "store")
    shop.do("b", "pick", "K", "store")
    shop.send("a", "drop", "J", "store")
    shop.advance_to(9)
    assert shop.do("b", "drop", "K", "store").message == FULL
    assert shop.do("b", "pick", "J", "store").message == "the part is not there"
    shop.advance_to(12)
    shop.send("a", "pick", "J", "store")
    shop.advance_to(15)
    assert shop.do("b", "drop", "K", "store").message == FULL
    shop.advance_to(16)
    assert shop.do("b", "drop", "K", "store").goal_status is GoalStatus.DONE


def test_a_full_storage_still_takes_a_part_that_ends_there():
    shop = DrivenShop(small_problem(J, job("T", sink="yard"), yard={"storage": 1}))
    shop.carry("J", "store", "yard")
    shop.carry("T", "store", "yard")
    assert shop.finished_jobs == 1


def test_stored_parts_stand_outside_the_queue_of_a_fifo_depot():
    shop = DrivenShop(small_problem(J, K, L, store={"storage": 2, "queue": "fifo"}))
    shop.carry("J", "store", "store")
    assert shop.do("a", "pick", "L", "store").message == "'K' is ahead of it"
    shop.carry("K", "store", "store")
    for name in "KLJ":
        shop.carry(name, "store", "lathe")
    assert shop.state("lathe").output == ("K", "L")


def test_storage_is_no_way_back_to_the_station_that_a_part_came_from():
    route = job("J", {"lathe": 5}, {"lathe": 5, "mill": 5})
    shop = DrivenShop(small_problem(route, yard={"storage": 1}))
    shop.order("lathe", run("J"))
    shop.carry("J", "store", "lathe")
    shop.carry("J", "lathe", "yard", "b")
    shop.do("a", "pick", "J", "yard")
    assert shop.do("a", "drop", "J", "lathe").message == "the part has just come from there"


def test_a_cancelled_jobs_part_gives_up_its_place_and_ends_in_storage():
    shop = DrivenShop(small_problem(J, K, L, yard={"storage": 1}))
    shop.carry("J", "store", "yard")
    shop.cancel("J")
    shop.carry("K", "store", "yard")
    shop.cancel("L")
    shop.carry("L", "store", "yard")
    for name in "JL":
        shop.cancel(name, has_ended=True)
    assert shop.finished_jobs == 2
    assert shop.do("a", "pick", "J", "yard").message == "the part is not there"


def test_a_part_that_a_person_puts_in_a_depot_takes_no_place():
    shop = FaultyShop(small_problem(J, K, store={"storage": 1}), Scenario())

    def put_down(name):
        for action in ("pick", "drop"):
            shop.receive(Goal(f"{action} {name}", "a", action, "store", name))
            shop.advance_to(shop.now + 1)

    put_down("J")
    shop.carry_to_depot("J")
    put_down("K")
    assert (shop.failures, shop.finished_transfers) == ([], 4)
    assert shop.operator_requests == [PlacePart("J", "store", 0)]
