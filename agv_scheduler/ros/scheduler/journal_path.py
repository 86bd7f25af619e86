"""Where the parameter `journal_file` puts the journal."""

import os
from pathlib import Path


def journal_path(setting: str, namespace: str) -> Path | None:
    """A launch argument cannot be empty, so "none" says the same."""
    if setting in ("", "none"):
        return None
    if setting != "auto":
        return Path(setting).expanduser()
    ros_home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
    return ros_home / "agv_scheduler" / namespace.strip("/") / "journal.sqlite"
