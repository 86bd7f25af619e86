"""A simulated shop, and the loop that lets the dispatcher run it."""
