"""Follows docs/tutorial.md: saves its files, runs its commands, and looks for what it shows."""

import re
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

from ament_index_python import get_package_prefix

from support.ros_nodes import ROOT, TIMEOUT
from tools.processes import Child, private_domain

# A paragraph, the language of the code block after it, and that block.
BLOCK = re.compile(r"((?:[^\n]+\n)*)\n```(\w+)\n(.*?)```\n", re.DOTALL)


def blocks():
    return BLOCK.findall((ROOT / "docs" / "tutorial.md").read_text())


def as_run_here(line):
    """Without `ros2 run`, as the tutorial describes for the wheels, and on any free port."""
    executables = Path(get_package_prefix("agv_scheduler"), "lib", "agv_scheduler")
    line = line.replace("ros2 run agv_scheduler ", f"'{executables}'/")
    return line.replace("port:=8080", "port:=0")


def run(line):
    result = subprocess.run(["sh", "-c", line], capture_output=True, text=True, timeout=TIMEOUT)
    assert result.returncode == 0, f"{line}\n{result.stdout}{result.stderr}"
    return result.stdout


def tries():
    gives_up_at = time.monotonic() + TIMEOUT
    while time.monotonic() < gives_up_at:
        yield
        time.sleep(0.5)


def missing_lines(shown, output):
    patterns = {line: re.escape(line).replace(r"\.\.\.", ".+") for line in shown.splitlines()}
    return [line for line, it in patterns.items() if not re.search(f"^{it}$", output, re.MULTILINE)]


def test_the_tutorial_works_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CLONE", str(ROOT))
    programs, command, output = [], "", ""
    with private_domain(), ExitStack() as running:
        for paragraph, language, text in blocks():
            if saved := re.search(r"ave (?:this|it) as `(.+)`:", paragraph):
                Path(saved[1]).write_text(text)
            elif language == "text":
                for _ in tries() if "history" in command else ():  # the shop is still at work
                    if not missing_lines(text, output := run(command)):
                        break
                assert not missing_lines(text, output), [output, *(it.output for it in programs)]
            elif "terminal of its own" in paragraph:
                for line in text.splitlines():
                    program = Child(["sh", "-c", f"exec {as_run_here(line)}"])
                    programs.append(running.enter_context(program))
                assert any("active" in programs[0].output for _ in tries()), programs[0].output
            else:
                assert language == "sh"
                for command in text.splitlines():
                    output = run(command)
        assert [it.process.poll() for it in programs] == [None] * 5
    assert "history" in command
    assert Path("report.html").exists() and Path("tasks.xlsx").exists()
    for program in programs:
        assert "Traceback" not in program.output, program.output
