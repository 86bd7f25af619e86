"""Build a genome step by step with a dispatching rule."""
