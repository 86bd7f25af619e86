"""A depot's docks, and the room that solid vehicles take up."""

import pytest

from agv_scheduler.dispatch.protocol.commands import Withdrawal
from agv_scheduler.dispatch.protocol.events import GoalStatus
from support.shop_driver import DrivenShop
from support.small_shops import job, small_problem

JOBS = [job(name, {"lathe": 5}) for name in "JK"]
BAY = [{"id": "bay", "near": "lathe"}]


def solid_shop(**plant):
    return DrivenShop(small_problem(*JOBS, **plant), solid_vehicles=True)


@pytest.mark.parametrize(("docks", "starts"), [(None, [0, 0]), (2, [0, 0]), (1, [0, 1])])
def test_a_depot_has_as_many_transfers_at_a_time_as_it_has_docks(docks, starts):
    shop = DrivenShop(small_problem(*JOBS, store={"docks": docks}))
    shop.send("a", "pick", "J", "store")
    shop.send("b", "pick", "K", "store")
    shop.advance_to(5)
    assert [task.start for task in shop.trace().tasks] == starts


@pytest.mark.parametrize("place", ["lathe", "yard", "bay"])
def test_a_solid_vehicle_waits_in_the_aisle_until_the_other_has_a_goal_elsewhere(place):
    shop = solid_shop(yard={"docks": 1}, waiting_places=BAY)
    shop.do("a", "move", "", place)
    shop.send("b", "move", "", place)
    shop.advance_to(100)
    assert shop.busy("b") and shop.state("b").station == "store"
    shop.send("a", "move", "", "mill")
    shop.advance_to(100)
    assert not shop.busy("b") and shop.state("b").station == place


@pytest.mark.parametrize("docks", [None, 2])
def test_a_depot_with_room_takes_both(docks):
    shop = solid_shop(yard={"docks": docks})
    assert [shop.do(it, "move", "", "yard").station for it in "ab"] == ["yard", "yard"]


def test_two_solid_vehicles_can_swap_places():
    shop = solid_shop()
    shop.do("a", "move", "", "lathe")
    shop.do("b", "move", "", "mill")
    shop.send("a", "move", "", "mill")
    shop.send("b", "move", "", "lathe")
    shop.advance_to(30)
    assert [shop.state(it).station for it in "ab"] == ["mill", "lathe"]


def test_vehicles_start_beside_a_depots_docks_and_keep_one_once_they_have_it():
    shop = solid_shop(store={"docks": 1})
    assert shop.do("b", "pick", "K", "store").goal_status is GoalStatus.DONE
    shop.send("a", "pick", "J", "store")
    shop.advance_to(100)
    assert shop.busy("a")


def test_a_withdrawn_goal_gives_up_its_turn_in_the_queue():
    shop = solid_shop()
    shop.do("a", "move", "", "lathe")
    shop.send("b", "move", "", "lathe")
    shop.advance_to(50)
    shop.withdraw(Withdrawal("b", shop.state("b").goal_id))
    shop.do("a", "move", "", "mill")
    assert shop.do("a", "move", "", "lathe").station == "lathe"


def test_a_waiting_place_is_as_far_as_its_station_and_has_no_transfers():
    shop = solid_shop(waiting_places=BAY)
    shop.do("a", "move", "", "bay")
    shop.do("a", "move", "", "lathe")
    assert shop.now == 10
    assert shop.do("a", "pick", "J", "bay").message == "unknown station 'bay'"
