"""Has the installed code write the bridge's state file on a loop, while vehicles queue:

python test/release/record_bridge_state.py FOLDER
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from bridge_runs import BridgeRun
from record_files import start
from stored_files import DATA

LOOP_DATA = Path(__file__).parent / "data" / "bridge-state-2"
LAST_SECOND = 40


def new_loop_run():
    """The shop at time 0, with no scheduler or bridge yet."""
    return BridgeRun(LOOP_DATA / "loop.yaml", DATA / "hall_fleet.yaml")


def main(target):
    run = new_loop_run()
    with tempfile.TemporaryDirectory() as folder:
        start(run, Path(folder), "first-")
        while run.shop.now < LAST_SECOND:
            run.step()
        run.tell_shop({})  # so that a replay ends at this time
        run.stop()
        for name in ("journal.sqlite", "state.json"):
            shutil.copyfile(Path(folder, name), target / name)
    lines = (json.dumps(entry) + "\n" for entry in run.inputs)
    (target / "shop_inputs.jsonl").write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
