"""A run's folder: config.yaml, run.json, results.csv, and the study's claims, files and figures."""

import json
from collections.abc import Collection, Mapping
from contextlib import AbstractContextManager
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any

import yaml

from xlmimo.checks import InputError
from xlmimo.disk import write_atomically
from xlmimo.pipeline.publish.locks import reserving
from xlmimo.pipeline.run.job import Job
from xlmimo.study.csv_files import csv_text
from xlmimo.study.results import Results

if TYPE_CHECKING:
    import pandas as pd

RECORD = "run.json"


class RunFolder:
    """Writes the files and lists them in run.json, which says `finished` once all are there.

    It is also a job's outcome: what was written stays in `contents`, so that nobody has to parse it again.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.record: dict[str, Any] = {"format": 1, "finished": False, "files": [], "figures": []}
        self.contents: dict[str, Any] = {}
        self.error: str | None = None
        self.failed: Mapping[Any, str] = {}  # values of study.separately; the others are in the table

    @property
    def table(self) -> "pd.DataFrame | None":
        """results.csv, if the job got so far."""
        return self.contents.get("results.csv")

    @property
    def claims(self) -> "pd.DataFrame | None":
        """claims.csv, if there is one."""
        return self.contents.get("claims.csv")

    def reserved(self) -> AbstractContextManager[None]:
        """Keep other commands out meanwhile."""
        return reserving(self.path)

    def clear(self, inputs: Collection[Path] = ()) -> None:
        """Remove what an earlier run wrote here, which could pass for this run's."""
        record = read_record(self.path)
        if "format" not in record:
            return self._check_free(RECORD)
        earlier = [self.path / Path(name).name for name in [*record["files"], RECORD]]
        for path in earlier:
            if path.resolve() in inputs:
                raise InputError(f"{path} is an input, and this run would replace it: choose another folder")
        for path in earlier:
            path.unlink(missing_ok=True)

    def start(self, job: Job) -> None:
        """Say what is about to run."""
        self.clear(job.inputs)
        inputs = job.task.inputs
        self.update(experiment=job.experiment, overrides=job.overrides, inputs=inputs, **job.provenance)
        self.write("config.yaml", _nest(job.config))

    def write_results(self, study: ModuleType, results: Results) -> None:
        """The table comes first, so that a fault in a claim or a figure costs no numbers."""
        self.write("results.csv", results.table.copy())
        if hasattr(study, "claims") and len(claims := study.claims(results)):
            self.write("claims.csv", claims)
        if hasattr(study, "files"):
            for name, content in study.files(results).items():
                self.write(name, content)

    def write_figures(self, images: Mapping[str, bytes]) -> None:
        """Add rendered figures, by file name."""
        self.record["figures"] += [name.removesuffix(".png") for name in images if name.endswith(".png")]
        for name, image in images.items():
            self.write(name, image)

    def write(self, name: str, content: "str | bytes | dict[str, Any] | pd.DataFrame") -> None:
        """Add one file. A table is written as CSV, and a dictionary as JSON or YAML, by the name."""
        if name != Path(name).name or name in (*self.record["files"], RECORD):
            raise InputError(f"the study cannot write {name}: use a plain file name that is not taken")
        self._check_free(name)
        self.update(files=[*self.record["files"], name])
        self.contents[name] = content
        if isinstance(content, dict):
            content = _yaml(content) if name.endswith(".yaml") else json.dumps(content, indent=1) + "\n"
        write_atomically(self.path / name, content if isinstance(content, str | bytes) else csv_text(content))

    def update(self, **facts: Any) -> None:
        """Add to run.json."""
        self.record |= facts
        write_atomically(self.path / RECORD, json.dumps(self.record, indent=1) + "\n")

    def _check_free(self, name: str) -> None:
        if (path := self.path / name).exists():
            raise InputError(f"{path} is not from an earlier run, so it is kept: choose another folder")


def config_text(job: Job) -> str:
    """The job's resolved configuration as YAML."""
    return _yaml(_nest(job.config))


def read_record(folder: Path) -> dict[str, Any]:
    """The folder's run.json, or nothing."""
    try:
        record = json.loads((folder / RECORD).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}


def _yaml(tree: Mapping[str, Any]) -> str:
    return yaml.safe_dump(tree, sort_keys=False, allow_unicode=True)


def _nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    tree: dict[str, Any] = {}
    for name, value in flat.items():
        *sections, leaf = name.split(".")
        node = tree
        for section in sections:
            node = node.setdefault(section, {})
        node[leaf] = list(value) if isinstance(value, tuple) else value
    return tree
