"""`python -m agv_scheduler` is the `agv-scheduler` command."""

import sys

from agv_scheduler.cli import main

if __name__ == "__main__":
    sys.exit(main())
