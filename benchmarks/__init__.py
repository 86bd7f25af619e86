"""Benchmarks and the peers that they compare with. Run each as `python -m benchmarks.NAME`."""
