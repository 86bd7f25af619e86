"""Simulated annealing, and the moves that it tries."""
