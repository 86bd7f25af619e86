"""The search algorithms: the hybrid, its parts, and the paper's four baselines."""
