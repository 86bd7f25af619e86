"""The planner as a running shop needs it. The dispatcher imports from this module alone."""

from agv_scheduler.search.budget import Budget
from agv_scheduler.search.heuristics.initial_solutions import DeadlockError
from agv_scheduler.search.kernels.arrays import OUTAGE_DURATION
from agv_scheduler.search.planning_input import PlanningInput
from agv_scheduler.search.problem.indices import transport_time
from agv_scheduler.search.problem.outages import StateWithOutages
from agv_scheduler.search.problem.remaining_routes import remaining_routes
from agv_scheduler.search.replanning.deadlock_diagnosis import Deadlock, diagnose_deadlock
from agv_scheduler.search.replanning.entry_gate import EntryGate
from agv_scheduler.search.replanning.forecast import Forecast
from agv_scheduler.search.replanning.insertion import update_schedule
from agv_scheduler.search.replanning.outage_plans import (
    plan_around_outages,
    plan_unloading,
)
from agv_scheduler.search.run import SearchOutcome, run_search
from agv_scheduler.search.solution.plan_order import PlanOrder
from agv_scheduler.search.solution.schedule import Schedule, ScheduledOperation, ScheduledTask
from agv_scheduler.search.warm_up import compile_kernels

__all__ = [
    "OUTAGE_DURATION",
    "Budget",
    "Deadlock",
    "DeadlockError",
    "EntryGate",
    "Forecast",
    "PlanOrder",
    "PlanningInput",
    "Schedule",
    "ScheduledOperation",
    "ScheduledTask",
    "SearchOutcome",
    "StateWithOutages",
    "compile_kernels",
    "diagnose_deadlock",
    "plan_around_outages",
    "plan_unloading",
    "remaining_routes",
    "run_search",
    "transport_time",
    "update_schedule",
]
