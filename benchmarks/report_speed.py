"""Measure how long a report takes to write, to open in Chromium, and to zoom."""

import argparse
import shutil
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

from agv_scheduler import read_problem, solve
from agv_scheduler.report import write_report
from benchmarks.command import markdown_table

_ZOOM_STEPS = 6
# Two frames, so that the browser has painted.
_ZOOM = """async () => {
    document.getElementById("zoom-in").click();
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
}"""


def measure(browser: Browser, path: Path, report: Path) -> list[str]:
    """Plan one problem, and return its row: the report's size, and the three times."""
    problem = read_problem(path)
    plan = solve(problem, time_limit=1).plan
    page = browser.new_page(viewport={"width": 1400, "height": 1000})
    times = [time.perf_counter()]
    write_report(report, problem, plan)
    times.append(time.perf_counter())
    page.goto(report.as_uri())
    page.wait_for_selector("body.drawn")
    times.append(time.perf_counter())
    zooms = []
    for _ in range(_ZOOM_STEPS):
        began = time.perf_counter()
        page.evaluate(_ZOOM)
        zooms.append(time.perf_counter() - began)
    page.close()
    seconds = (times[1] - times[0], times[2] - times[1], max(zooms))
    size = f"{report.stat().st_size / 1e6:.1f} MB"
    return [f"{len(problem.jobs):,}", size, *(f"{it:.1f} s" for it in seconds)]


def main() -> None:
    """Measure the report of each problem that is named, and print a table."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.report_speed", description=__doc__)
    parser.add_argument("problems", type=Path, nargs="+")
    parser.add_argument("--chromium", default=shutil.which("chromium"), metavar="PROGRAM")
    arguments = parser.parse_args()
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        browser = playwright.chromium.launch(executable_path=arguments.chromium)
        rows = [measure(browser, it, Path(folder, "report.html")) for it in arguments.problems]
        browser.close()
    print(markdown_table([["Jobs", "File", "Writing", "Opening", "Slowest zoom"], *rows]))


if __name__ == "__main__":
    main()
