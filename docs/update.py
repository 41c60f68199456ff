"""Rewrite docs/claims.md and docs/figures/ from the last `make reproduce`: python docs/update.py"""

import argparse
import json
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from xlmimo.checks import InputError
from xlmimo.disk import write_atomically

Run = dict[str, Any]  # as report_sections.section gives it

_HARMLESS = ("parallel", "max_memory_gb=", "precision=standard", "precision=publication")
_TABLES = ("identities.csv", "measured_switch.csv")  # the others repeat the claims' figures


def update(outputs: Path, docs: Path) -> None:
    """Nothing is written unless the reproduction had the default settings and its figures are all there."""
    if not (outputs / "report.json").is_file():
        raise InputError(f"{outputs} holds no report.json: run make reproduce")
    report = json.loads((outputs / "report.json").read_bytes())
    runs = report["runs"]
    if changed := [text for run in runs for text in run["overrides"] if not text.startswith(_HARMLESS)]:
        raise InputError(f"the last reproduction had {changed[0]}: run make reproduce without it")
    figures = {_figure_path(run, name): outputs / png for run in runs for name, png in run["figures"].items()}
    if missing := [png for png in figures.values() if not png.is_file()]:
        raise InputError(f"{missing[0]} is gone: run make reproduce")
    for path, png in figures.items():
        write_atomically(docs / path, png.read_bytes())
    write_atomically(docs / "claims.md", "\n\n".join(filter(None, _blocks(report))) + "\n")


def _figure_path(run: Run, name: str) -> str:
    return f"figures/{name if name.startswith(run['name']) else run['name'] + '_' + name}.png"


def _blocks(report: dict[str, Any]) -> Iterator[str]:
    runs = [run for run in report["runs"] if run["from_the_paper"]]
    yield "# Which claims hold"
    yield (
        f"`docs/update.py` writes this page from `make reproduce` ({runs[0]['code']}, {runs[0]['precision']} "
        "precision). `outputs/report.html` has every case and table, and [experiments.md](experiments.md) "
        "the settings."
    )
    yield _table(
        ["Verdict", "Claims", "Means"], ([v, str(report["tally"][v]), t] for v, t in report["rule"].items())
    )
    yield " ".join(_escaped(run["captions"]["notice"]) for run in runs if "notice" in run["captions"])
    yield (
        "Bands and brackets are 95% intervals over drops. Of several cases, a claim shows the one that "
        "decides. Parts of the [channel model](model.md) are our assumptions, so a claim that differs here "
        "may hold under the authors' model. Like the paper, all assume a known LoS phase and ideal hardware; "
        "[impairments.md](impairments.md) says what that costs."
    )
    shown: set[str] = set()
    for run in runs:
        yield from _section(run, shown)
    yield "## Accepted ranges"
    yield "The paper states most claims in words, so these are our reading of them."
    yield _table(["Kind of claim", "Accepted"], report["tolerances"].items())


def _section(run: Run, shown: set[str]) -> Iterator[str]:
    """shown: the sentences of captions, the tables and the notes that the page has already."""

    def once(text: str) -> str:
        known = text in shown
        shown.add(text)
        return "" if known else text

    yield f"## `{run['name']}`: {_escaped(run['title'])}"
    for name in run["figures"]:
        yield f'<img src="{_figure_path(run, name)}" alt="{name}" width="480">'
        sentences = re.split(r"(?<=\.) ", run["captions"].get(name, ""))
        yield _escaped(" ".join(map(once, sentences)))
    for name, rows in run["tables"].items():
        header = [column.replace("_", " ") for column in rows[0]]
        if name in _TABLES and (table := once(_table(header, (row.values() for row in rows)))):
            yield from (_escaped(run["captions"][name]), table)
    if run["claims"]:
        yield "\n".join(line for claim in run["claims"] for line in _claim(claim, once(claim["note"])))


def _claim(claim: dict[str, Any], note: str) -> Iterator[str]:
    """Each reading gets a line where they disagree, or where they all speak against the paper."""
    readings = claim["readings"] if claim["verdict"] != "reproduced" else []
    measure = claim["measure"][0].upper() + claim["measure"][1:]
    figure = "" if readings else " " + claim["ours"] + (f" ({claim['case']})." if claim["case"] else ".")
    text = (
        f"{claim['claim']} {note} {measure}:{figure}"
        if readings
        else f"{claim['claim']} {measure}:{figure} {note}"
    )
    yield f"- **{claim['verdict'].capitalize()}.** {_escaped(text)}"
    yield from (f"  - {_escaped(reading)}" for reading in readings)


def _table(header: Sequence[str], rows: Iterable[Iterable[str]]) -> str:
    return "\n".join(
        f"| {' | '.join(map(_escaped, row))} |" for row in (header, ["---"] * len(header), *rows)
    )


def _escaped(text: str) -> str:
    """Text that Markdown shows as it is. An underscore inside a word needs no escape."""
    return re.sub(r"[\\|*`<&$]|\](?=\()|(?<!\w)_|_(?!\w)", r"\\\g<0>", " ".join(text.split()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("outputs", nargs="?", type=Path, default=Path("outputs"), help="default: outputs")
    try:
        update(parser.parse_args().outputs, Path(__file__).parent)
    except InputError as error:
        sys.exit(str(error))
