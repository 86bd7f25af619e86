"""What the Makefile runs: set-up and the demo. None of it is installed."""
