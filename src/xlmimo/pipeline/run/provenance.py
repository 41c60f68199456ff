"""Which code and which libraries made a run."""

import importlib.metadata
import json
import platform
import subprocess
from functools import cache
from pathlib import Path
from typing import Any

import xlmimo

_PACKAGES = {"xlmimo", "numpy", "scipy", "numba", "pandas", "matplotlib", "joblib", "hydra-core", "mlflow"}


@cache
def provenance() -> dict[str, Any]:
    """Versions, platform and, where there is one, the git commit of xlmimo itself."""
    found = {"python": platform.python_version()}
    found |= {name: importlib.metadata.version(name) for name in sorted(_PACKAGES)}
    return {"versions": found, "platform": platform.platform(), **_commit()}


def _commit() -> dict[str, Any]:
    source = Path(xlmimo.__file__)
    # An installed copy may sit inside someone else's repository, which does not track it.
    if _git(source.parent, "ls-files", source.name):
        changes = _git(source.parent, "status", "--porcelain", "--untracked-files=no")
        return {"git_commit": _git(source.parent, "rev-parse", "HEAD"), "git_dirty": bool(changes)}
    origin = json.loads(importlib.metadata.distribution("xlmimo").read_text("direct_url.json") or "{}")
    commit = origin.get("vcs_info", {}).get("commit_id")
    return {"git_commit": commit, "git_dirty": False} if commit else {}


def _git(folder: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", *arguments]
    try:
        return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return ""
