"""Keeps a feasible plan for the tracked shop, and decides when to search for a better one."""
