"""Has the installed code write a journal, a state file, a plan and a trace. For a new release:

python test/release/record_files.py test/release/data/RELEASE
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from bridge_runs import BridgeRun
from command_line import run_command
from journal_runs import JournalRun
from stored_files import DATA

# What operators and vehicles do: (second, the run's method, its arguments...). A recording ends
# at the second of its last entry.
SCRIPTS = {
    "paused": [
        (1, "submit_early", "spare"),
        (1, "submit_early", "ring"),
        (5, "ask", "cancel_job", "spare"),
        (57, "ask", "set_priority", "shaft1", 3.5),
        (57, "ask", "cancel_job", "cover", "yard"),
        (57, "report_availability", "c", "finishing", "battery low"),
        (57, "ask", "set_station_in_service", "mill", False),
        (57, "ask", "set_paused", True),
    ],
    "faults": [
        (5, "submit_early", "spare"),
        (5, "ask", "cancel_job", "spare"),
        (54, "report_availability", "c", "unavailable", "emergency stop"),
        (56, "ask", "set_vehicle_in_service", "c", False),
        (61, "tell_shop", {}),
    ],
    "bridge": [
        (90, "tell_shop", {"vehicle": "v2", "battery": 25.0}),
        (92, "tell_shop", {"vehicle": "v3", "reboot": 2}),
        (102, "tell_shop", {"vehicle": "v2", "fatal_error": "bumper"}),
        (103, "tell_shop", {}),
    ],
}


def new_run(name):
    """The recording's shop at time 0, with no scheduler yet."""
    if name == "bridge":
        return BridgeRun(DATA / "hall.yaml", DATA / "hall_fleet.yaml")
    return JournalRun.under_scenario(DATA / "shop.yaml", DATA / name / "scenario.yaml")


def start(run, folder, id_prefix):
    run.start(folder / "journal.sqlite", id_prefix)
    if isinstance(run, BridgeRun):
        run.start_bridge(folder / "state.json", f"bridge-{id_prefix}")


def record(name, folder):
    run = new_run(name)
    start(run, folder, "first-")
    for second, method, *arguments in SCRIPTS[name]:
        while run.shop.now < second:
            run.step()
        getattr(run, method)(*arguments)
    run.tell_shop({})  # so that a replay ends at this time
    return run


def record_plans(folder):
    search = [DATA / "shop.yaml", "--generation-limit=1", "--threads=1"]
    run_command("plan", *search, "--output", folder / "plan.json")
    run_command("simulate", *search, "--noise=0.2", "--output", folder / "trace.json")


def main(target):
    target.mkdir(exist_ok=True)
    record_plans(target)
    for name in SCRIPTS:
        (target / name).mkdir(exist_ok=True)
        with tempfile.TemporaryDirectory() as folder:
            run = record(name, Path(folder))
            run.stop()
            for path in [*Path(folder).glob("*.sqlite"), *Path(folder).glob("*.json")]:
                shutil.copyfile(path, target / name / path.name)
        lines = (json.dumps(entry, ensure_ascii=False) + "\n" for entry in run.inputs)
        (target / name / "shop_inputs.jsonl").write_text("".join(lines), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
