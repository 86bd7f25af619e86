"""Make a virtual environment with ROS, build the package in it, and compile the kernels.

Everything goes under `.build/NAME`, and `.build/NAME/env.sh` enters it. A step is done again
only when its inputs have changed. This file runs on a bare Python.
"""

import argparse
import fcntl
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WHEEL_PYTHONS = ((3, 10), (3, 14))
WHEEL_GLIBC = (2, 28)

COMPILE_KERNELS = """
from agv_scheduler.search import compile_kernels, kernels_are_cached
if not kernels_are_cached():
    print("set-up: compiling the search kernels", flush=True)
compile_kernels()
"""


class SetUpError(Exception):
    """The set-up has failed. The message says what is missing or failed, and what to do."""


def why_no_wheels(system: str, machine: str, glibc: str, python: tuple[int, int]) -> str | None:
    """Return why the ROS wheels cannot be used on such a platform; None if they can."""
    oldest, newest = WHEEL_PYTHONS
    if (system, machine) != ("Linux", "x86_64"):
        return f"they are for Linux on x86_64, and this is {system} on {machine}"
    if tuple(int(part) for part in re.findall(r"\d+", glibc)) < WHEEL_GLIBC:
        return f"they need glibc {_dotted(WHEEL_GLIBC)} or later"
    if not oldest <= python <= newest:
        return (
            f"they are for Python {_dotted(oldest)} to {_dotted(newest)}, and this is "
            f"{_dotted(python)} (choose another with `make PYTHON=...`)"
        )
    return None


def _dotted(version: tuple[int, int]) -> str:
    return f"{version[0]}.{version[1]}"


def check_platform(wheels: str) -> None:
    """Raise a SetUpError if ROS or a build tool cannot be had here."""
    if wheels:
        glibc = platform.libc_ver()[1]
        if cause := why_no_wheels(
            platform.system(), platform.machine(), glibc, sys.version_info[:2]
        ):
            raise SetUpError(
                f"the ROS wheels cannot be used here: {cause}.\n"
                "Install ROS 2 Jazzy (https://docs.ros.org/en/jazzy/Installation.html) or enter "
                "the ros:jazzy container, source its setup.bash, and run make again.\n"
                "The command line needs no ROS: `pip install .`"
            )
    elif subprocess.run(
        [sys.executable, "-c", "import rclpy.node"], capture_output=True
    ).returncode:
        raise SetUpError(
            f"ROS_DISTRO is set, but {sys.executable} cannot import rclpy. Source ROS's setup.bash "
            "and name its Python, as in `make PYTHON=/usr/bin/python3`, or use `make WHEELS=jazzy`."
        )
    present = {
        "build-essential": all(shutil.which(tool) for tool in ("cc", "c++")),
        "cmake": wheels or shutil.which("cmake"),
        "python3-dev": Path(sysconfig.get_path("include"), "Python.h").exists(),
        "python3-venv": find_spec("ensurepip"),
    }
    if missing := " ".join(package for package, found in present.items() if not found):
        raise SetUpError(f"build tools are missing. On Debian or Ubuntu: apt install {missing}")


def fingerprint(*inputs: str | Path) -> str:
    """Return a hash of the texts, and of the names and contents of the files."""
    digest = hashlib.sha256()
    for item in inputs:
        digest.update(os.fsencode(item) + b"\0")
        if isinstance(item, Path):
            digest.update(item.read_bytes())
    return digest.hexdigest()


def files_in(*folders: str) -> Iterator[Path]:
    """Yield the files under these folders of the project, without Python's caches."""
    for folder in folders:
        for path in sorted((ROOT / folder).rglob("*")):
            if path.is_file() and "__pycache__" not in path.parts:
                yield path


class Workspace:
    """One environment with its build: of a set of wheels, or of the sourced ROS if none."""

    def __init__(self, folder: Path, wheels: str) -> None:
        self.folder = folder
        self.wheels = wheels
        self.venv = folder / "venv"
        self.python = self.venv / "bin" / "python"
        self.script = folder / "env.sh"

    def bring_up_to_date(self) -> None:
        """Redo each step whose inputs have changed, and compile the kernels if need be."""
        pins = [ROOT / "tools" / "wheels" / f"{self.wheels}.txt"] if self.wheels else []
        base = fingerprint(sys.base_prefix, sys.version, str(self.folder), Path(__file__), *pins)
        libraries = fingerprint(base, ROOT / "pyproject.toml")
        interfaces = fingerprint(
            base, ROOT / "CMakeLists.txt", ROOT / "package.xml", *files_in("cmake", "msg", "srv")
        )
        sources = fingerprint(interfaces, *files_in("agv_scheduler", "config", "launch"))

        self._step("environment", base, self._create_environment)
        self._step("libraries", libraries, lambda: self._install_libraries(pins))
        # Neither CMake nor colcon removes what a deleted message or module has left behind.
        self._step("interfaces", interfaces, lambda: self._remove("build"))
        self._step("sources", sources, self._build)
        self._run([self.python, "-c", COMPILE_KERNELS], enter=self.script, quiet=False)

    def _step(self, name: str, inputs: str, action: Callable[[], None]) -> None:
        stamp = self.folder / f"{name}.stamp"
        if not stamp.exists() or stamp.read_text() != inputs:
            stamp.unlink(missing_ok=True)
            action()
            stamp.write_text(inputs)

    def _create_environment(self) -> None:
        print(
            f"set-up: making a new environment for Python {platform.python_version()}", flush=True
        )
        options = [] if self.wheels else ["--system-site-packages"]
        # The base Python, since this one may belong to the environment that is being replaced.
        base_python = getattr(sys, "_base_executable", sys.executable)
        self._run([base_python, "-m", "venv", "--clear", *options, self.venv])

    def _install_libraries(self, pins: list[Path]) -> None:
        with_ros = f" and the ROS 2 {self.wheels.title()} wheels" if self.wheels else ""
        print(f"set-up: installing the Python libraries{with_ros}", flush=True)
        wanted = ["colcon-common-extensions", "--editable=.[dev]", *(f"-r{pin}" for pin in pins)]
        self._run([self.python, "-m", "pip", "install", *wanted])
        if self.wheels:
            self._repair_include_paths()

    def _repair_include_paths(self) -> None:
        """Put our Python and NumPy headers where the wheels' CMake files name their builder's."""
        numpy_headers = self._run([self.python, "-c", "import numpy; print(numpy.get_include())"])

        def local(foreign: re.Match[str]) -> str:
            return numpy_headers.strip() if "numpy" in foreign[0] else sysconfig.get_path("include")

        for path in self.venv.glob("share/*/cmake/*generator_pyExport.cmake"):
            path.write_text(re.sub(r'(?<=[;"])/opt/python/cp[^;"]*', local, path.read_text()))

    def _build(self) -> None:
        print("set-up: building the ROS package", flush=True)
        self._remove("install")
        self._write_script(self._underlay())
        colcon = [self.python, "-m", "colcon", "--log-base", os.devnull, "build", "--paths", ROOT]
        places = ["--build-base", self.folder / "build", "--install-base", self.folder / "install"]
        quiet = ["--event-handlers", "desktop_notification-", "console_cohesion+"]
        cmake = ["--cmake-args", f"-DPython3_EXECUTABLE={self.python}"]
        self._run([*colcon, *places, *quiet, *cmake], enter=self.script)
        self._write_script([*self._underlay(), *self._overlay()])

    def _underlay(self) -> list[str]:
        prefixes = ["AMENT_PREFIX_PATH", "CMAKE_PREFIX_PATH"] if self.wheels else []
        return [
            f"export VIRTUAL_ENV={shlex.quote(str(self.venv))}",
            _prepend("PATH", self.venv / "bin"),
            *(_prepend(variable, self.venv) for variable in prefixes),
        ]

    def _overlay(self) -> list[str]:
        prefix = self.folder / "install" / "agv_scheduler"
        generated = next(prefix.glob("**/agv_scheduler/msg/__init__.py")).parents[2]
        return [
            _prepend("AMENT_PREFIX_PATH", prefix),
            _prepend("CMAKE_PREFIX_PATH", prefix),
            _prepend("LD_LIBRARY_PATH", prefix / "lib"),
            _prepend("PYTHONPATH", generated),
            "# The checkout comes first: edits count at once, and there is one cache of kernels.",
            _prepend("PYTHONPATH", ROOT),
        ]

    def _write_script(self, lines: Iterable[str]) -> None:
        self.script.write_text("\n".join(["# Written by `make setup`. Source it.", *lines, ""]))

    def _remove(self, name: str) -> None:
        if (self.folder / name).exists():
            shutil.rmtree(self.folder / name)

    def _run(self, command: Iterable[object], enter: Path | None = None, quiet: bool = True) -> str:
        words = [str(word) for word in command]
        shell = ["sh", "-c", '. "$0" && exec "$@"', str(enter)] if enter else []
        result = subprocess.run(
            [*shell, *words],
            cwd=ROOT,
            text=True,
            stdout=subprocess.PIPE if quiet else None,
            stderr=subprocess.STDOUT,
        )
        if result.returncode:
            raise SetUpError(f"this command failed: {shlex.join(words)}\n{result.stdout or ''}")
        return result.stdout or ""


def _prepend(variable: str, folder: Path) -> str:
    return f'export {variable}={shlex.quote(str(folder))}"${{{variable}:+:${variable}}}"'


def main() -> int:
    """Set up the workspace that the command line names, and return the exit code."""
    known_wheels = sorted(path.stem for path in files_in("tools/wheels"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--wheels", choices=known_wheels, default="")
    arguments = parser.parse_args()
    folder = arguments.folder.resolve()
    try:
        check_platform(arguments.wheels)
        folder.mkdir(parents=True, exist_ok=True)
        with (folder / "lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # another make may be setting up the same folder
            Workspace(folder, arguments.wheels).bring_up_to_date()
    except SetUpError as error:
        print(f"set-up: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


if __name__ == "__main__":
    sys.exit(main())
