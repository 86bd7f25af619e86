"""The VDA 5050 vehicles that others wrote: whether they are installed, and how to start one."""

import json
import os
import shutil
import sys
from dataclasses import dataclass
from pathlib import Path

from support.vda5050_fleet import POINTS, need
from tools.processes import Child

_PROGRAMS = Path(__file__).parents[1] / "virtual_agv"
_LIB_MANIFEST = _PROGRAMS / "node_modules" / "vda-5050-lib" / "package.json"
_SDK_FOLDER = Path(__file__).parents[2] / ".build" / "vda5050-sdk"

_DEFAULT_OPTIONS = {
    "manufacturer": "acme",
    # The battery's level in per cent, and what a second of charging adds to it.
    "charge": 100,
    "chargeRate": 1,
    # How many times faster than real time the vehicle is.
    "timeLapse": 100,
    # The node before which the vehicle stops once, half way along the lane, until SIGUSR2.
    "obstacle": None,
    # What it answers `factsheetRequest` with, without the header.
    "factsheet": None,
    # For the SDK only: the metres by which it misses each node, and whether it drives within the
    # order's callback, as the SDK's own examples do.
    "stopError": 0.0,
    "inCallback": False,
}


@dataclass(frozen=True)
class Library:
    """A library's vehicle program, with the version and the quirks for its fleet file."""

    command: tuple[str, ...]
    environment: dict[str, str]
    version: str
    quirks: dict[str, object]

    def start(self, port, name, place, **options):
        """Start the vehicle `name` on a node or an (x, y), for the broker on loopback's `port`."""
        x, y = POINTS.get(place, place)
        given = {"port": port, "serialNumber": name, "version": self.version, "x": x, "y": y}
        argument = json.dumps({**_DEFAULT_OPTIONS, **given, **options})
        return Child([*self.command, argument], self.environment)


def vda_5050_lib():
    """Return npm's vda-5050-lib, in the latest version of VDA 5050 that its release speaks."""
    is_installed = shutil.which("node") and _LIB_MANIFEST.exists()
    need(is_installed, "vda-5050-lib is missing; CONTRIBUTING.md says how to install it")
    major, minor, _ = json.loads(_LIB_MANIFEST.read_text())["version"].split(".", 2)
    version = "2.1.0" if (int(major), int(minor)) >= (1, 5) else "2.0.0"
    return Library(("node", str(_PROGRAMS / "agv.js")), {}, version, {"spelling": "both"})


def vda5050_sdk():
    """Return PyPI's vda5050-sdk."""
    is_installed = (_SDK_FOLDER / "vda5050").is_dir()
    need(is_installed, "vda5050-sdk is missing; CONTRIBUTING.md says how to install it")
    path = os.pathsep.join(filter(None, [str(_SDK_FOLDER), os.environ.get("PYTHONPATH")]))
    command = (sys.executable, str(_PROGRAMS / "sdk_agv.py"))
    quirks = {"min_start_deviation": 0.05, "no_single_node_orders": True}
    return Library(command, {"PYTHONPATH": path}, "2.1.0", quirks)
