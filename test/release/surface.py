"""What programs written against a release rely on. To write a new release's snapshot:

python test/release/surface.py test/release/data/RELEASE/surface.json
"""

import json
import sys
from importlib import import_module
from pathlib import Path

from tools.processes import private_domain

# For each part: its module and function. They load late, since some need ROS.
PARTS = {
    "python": ("surface_of_python", "python_names"),
    "command line": ("command_line", "commands"),
    "file keys": ("surface_of_files", "file_keys"),
    "interfaces": ("surface_of_ros_files", "interfaces"),
    "launch arguments": ("surface_of_ros_files", "launch_arguments"),
    "executables": ("surface_of_nodes", "executables"),
    "nodes": ("surface_of_nodes", "nodes"),
    "live page": ("surface_of_nodes", "live_page"),
}


def needs_ros(part):
    return PARTS[part][0] == "surface_of_nodes"


def describe(part):
    module, function = PARTS[part]
    return getattr(import_module(module), function)()


def _as_text(value, indent=""):
    """JSON with each short entry on one line."""
    line, inner = json.dumps(value), f"{indent} "
    if len(line) <= 140 or not isinstance(value, dict | list):
        return line
    if isinstance(value, list):
        return "[\n" + ",\n".join(inner + _as_text(it, inner) for it in value) + f"\n{indent}]"
    entries = (f"{inner}{json.dumps(key)}: {_as_text(it, inner)}" for key, it in value.items())
    return "{\n" + ",\n".join(entries) + f"\n{indent}}}"


if __name__ == "__main__":
    target = Path(sys.argv[1])
    with private_domain():
        snapshot = {part: describe(part) for part in PARTS}
    target.parent.mkdir(exist_ok=True)
    target.write_text(_as_text(snapshot) + "\n", "utf-8")
