"""The tables of `closed_loop`: each case's figures, and the scheduler against its peers."""

from collections.abc import Callable
from math import inf
from statistics import mean
from typing import NamedTuple

from benchmarks.command import figure, markdown_table, percent

SCHEDULER = "scheduler"
FOR_MAKESPAN = "scheduler-for-makespan"
HINDSIGHT = "hindsight"


class Case(NamedTuple):
    measure: str
    group: str
    shop: str
    # None for a batch.
    load: float | None


# Each contender's mean over the seeds.
Figures = dict[str, float]
Results = dict[Case, Figures]


class _Comparison(NamedTuple):
    title: str
    peer: Callable[[Figures], float]
    contender: str = SCHEDULER


def _best_rule(figures: Figures) -> float:
    return min(value for name, value in figures.items() if name not in (SCHEDULER, HINDSIGHT))


_TITLES = {"flow": "Mean flow time", "due": "Weighted tardiness per job", "batch": "Makespan"}
_COMPARISONS = {
    "flow": [
        _Comparison("the best rule", _best_rule),
        _Comparison("the best rule", _best_rule, HINDSIGHT),
    ],
    "due": [
        _Comparison("the earliest-due-date rule", lambda figures: figures["earliest-due-date"]),
        _Comparison("the best rule", _best_rule),
    ],
    "batch": [_Comparison("the objective makespan", lambda figures: figures[FOR_MAKESPAN])],
}


def tables(results: Results) -> str:
    """For each measure, a table of the figures, and one for each comparison."""
    blocks = []
    for measure, title in _TITLES.items():
        cases = {case: figures for case, figures in results.items() if case.measure == measure}
        if not cases:
            continue
        blocks += [f"{title}, in seconds:", _figures_table(cases)]
        for comparison in _COMPARISONS[measure]:
            if all(comparison.contender in figures for figures in cases.values()):
                who = "with hindsight" if comparison.contender == HINDSIGHT else "the scheduler"
                blocks += [
                    f"{title}, {who} against {comparison.title}:",
                    _changes_table(cases, comparison),
                ]
    return "\n\n".join(blocks)


def _load(load: float | None) -> str:
    return "batch" if load is None else f"{load:g}"


def _figures_table(cases: Results) -> str:
    rows = (
        [case.shop, _load(case.load), *map(figure, figures.values())]
        for case, figures in cases.items()
    )
    return markdown_table([["Shop", "Load", *next(iter(cases.values()))], *rows])


def _changes_table(cases: Results, comparison: _Comparison) -> str:
    """A row for each shop and a column for each load, with the mean of each set of shops."""
    changes = {
        case: _change(it[comparison.contender], comparison.peer(it)) for case, it in cases.items()
    }
    loads = list(dict.fromkeys(case.load for case in cases))

    def row(label: str, chosen: list[Case]) -> list[str]:
        columns = [[changes[case] for case in chosen if case.load == load] for load in loads]
        return [label, *(percent(mean(column)) if column else "" for column in columns)]

    rows = [["Shop", *map(_load, loads)]]
    for group in dict.fromkeys(case.group for case in cases):
        members = [case for case in cases if case.group == group]
        for shop in dict.fromkeys(case.shop for case in members):
            rows.append(row(shop, [case for case in members if case.shop == shop]))
        rows.append(row(f"Mean of {group}", members))
    return markdown_table(rows)


def _change(ours: float, theirs: float) -> float:
    if not theirs:
        return inf if ours else 0.0
    return ours / theirs - 1
