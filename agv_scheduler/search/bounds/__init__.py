"""A value that no plan can beat. It rests on the shop's rules, not on what the planner does."""

from agv_scheduler.search.bounds.objectives import lower_bound

__all__ = ["lower_bound"]
