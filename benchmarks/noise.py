"""With noisy times, compare replanning against following the first plan to the end."""

import argparse
import sys
from collections.abc import Sequence
from statistics import mean

from agv_scheduler import check_plan
from agv_scheduler.cli import console, number_between
from agv_scheduler.dispatch import DispatchSettings
from agv_scheduler.model.fields import MAX_SECONDS
from agv_scheduler.simulation.closed_loop import ClosedLoop
from agv_scheduler.simulation.faults.durations import noisy
from benchmarks.command import figure, markdown_table, new_parser, percent, run_command, run_log
from benchmarks.problems import Entry

_COLUMNS = ("problem", "seed", "run", "makespan")


def main(argv: Sequence[str] | None = None) -> int:
    parser = new_parser("noise", __doc__, "each search", seconds=0.2)
    parser.add_argument("--noise", type=number_between(float, 0, 1), default=0.3)
    return run_command(parser.parse_args(argv), _compare)


def _compare(arguments: argparse.Namespace, entries: list[Entry]) -> int:
    runs = {
        "Undisturbed": (0.0, {}),
        "First plan": (arguments.noise, {"replan_interval": MAX_SECONDS}),
        "Replanning": (arguments.noise, {}),
    }
    lines = [["Problem", *runs, "Against the first plan", "Against undisturbed"]]
    changes, exit_code = [], 0
    with run_log(arguments.csv, _COLUMNS, entries) as log:
        for entry in entries:
            makespans: dict[str, list[float]] = {name: [] for name in runs}
            for seed in range(arguments.seeds):
                for name, (noise, options) in runs.items():
                    settings = DispatchSettings(
                        objective="makespan",
                        time_limit=arguments.time_limit,
                        threads=arguments.threads,
                        seed=seed,
                        **options,
                    )
                    run = ClosedLoop(entry.problem, settings, durations=noisy(noise, seed)).run()
                    broken = map(str, check_plan(entry.problem, run.trace, any_durations=True))
                    exit_code |= console.report_errors(entry.name, [*run.failures, *broken])
                    makespans[name].append(run.trace.makespan)
                    log(entry.name, seed, name, round(run.trace.makespan, 3))
            calm, first, replanned = means = [mean(makespans[name]) for name in runs]
            changes.append((replanned / first - 1, replanned / calm - 1))
            lines.append([entry.name, *map(figure, means), *map(percent, changes[-1])])
    overall = (percent(mean(column)) for column in zip(*changes, strict=True))
    print(markdown_table([*lines, ["Mean", "", "", "", *overall]]))
    return exit_code


if __name__ == "__main__":
    sys.exit(main())
