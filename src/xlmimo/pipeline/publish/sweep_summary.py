"""A sweep's combined tables, and a figure that sets its jobs side by side."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from xlmimo.pipeline.publish.figures import render
from xlmimo.pipeline.publish.folder import RunFolder
from xlmimo.pipeline.publish.sweep_figure import Swept, lines_of, pages
from xlmimo.pipeline.run.job import Job
from xlmimo.study.statistics import STATISTICS


def write_summary(root: RunFolder, jobs: Mapping[int, tuple[dict[str, str], Job, RunFolder]]) -> None:
    """results.csv, claims.csv and comparison.pdf and .png. Each job comes with the values typed for it."""
    swept = {number: _checked(typed, job.config) for number, (typed, job, _) in jobs.items()}
    contents = {number: folder.contents for number, (_, _, folder) in jobs.items()}
    for name in ("results.csv", "claims.csv"):
        if tables := {number: files[name] for number, files in contents.items() if name in files}:
            root.write(name, _combine(tables, swept))
    lines = [line for number, own in swept.items() for line in lines_of(own, contents[number]["results.csv"])]
    root.write_figures(render(lambda: pages(lines)))
    root.update(finished=True)


def _checked(typed: dict[str, str], config: dict[str, Any]) -> Swept:
    """A setting's value as the job had it, in the order of config.yaml; a group's option as it was typed."""
    return {name: _plain(value) for name, value in config.items() if name in typed} | {
        name: text for name, text in typed.items() if name not in config
    }


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return value[0] if len(value) == 1 else str(list(value))
    return "null" if value is None else value


def _combine(tables: dict[int, pd.DataFrame], swept: dict[int, Swept]) -> pd.DataFrame:
    """The jobs' rows after the job's number and its swept settings. As objects, whole numbers stay whole."""
    combined = pd.concat([table.astype(object) for table in tables.values()], ignore_index=True)
    last = [name for name in ("metric", *STATISTICS) if name in combined]
    combined = combined[[*combined.columns.drop(last), *last]] if len(last) == 5 else combined
    numbers = [number for number, table in tables.items() for _ in range(len(table))]
    added = {"job": numbers} | {name: [swept[n][name] for n in numbers] for name in swept[numbers[0]]}
    for name, values in reversed(added.items()):
        if name not in combined or list(combined[name]) != values:
            combined.insert(0, f"sweep.{name}" if name in combined else name, pd.Series(values, dtype=object))
    return combined
