"""The version that a build gets. It rises with every commit, so that pip always sees an upgrade."""

import subprocess
from datetime import UTC, datetime
from pathlib import Path

ROOT = Path(__file__).parent


def version() -> str:
    """0.1.<time of the newest commit, in UTC>.<number of commits>

    The time still rises in a shallow clone, and the count if two commits share a second. Without
    git, as in a downloaded archive, the time is that of the newest source file.
    """
    times = _commit_times()
    sources = (file for folder in ("src", "workflow") for file in (ROOT / folder).rglob("*.py"))
    newest = max(times or (file.stat().st_mtime for file in sources))
    return f"0.1.{datetime.fromtimestamp(newest, UTC):%Y%m%d%H%M%S}.{len(times)}"


def _commit_times() -> list[int]:
    command = ["git", "--git-dir", str(ROOT / ".git"), "log", "--format=%ct", "--no-show-signature"]
    try:
        return list(map(int, subprocess.check_output(command, stderr=subprocess.DEVNULL).split()))
    except (OSError, subprocess.CalledProcessError):
        return []
