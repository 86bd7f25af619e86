"""The solvers and rules that the benchmarks compare the scheduler with."""
