"""Write docs/reference.md from the docstrings, and docs/settings.md from conf/ and meanings.yaml."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

import xlmimo

DOCS = Path(__file__).parents[1]
CONF = DOCS.parent / "conf"
MEANINGS: dict[str, str] = yaml.safe_load(Path(__file__).with_name("meanings.yaml").read_bytes())

# The members that we keep supporting. Any other may change.
_MEMBERS = {
    "Allocation": ("scheduled",),
    "Network": ("num_users", "num_subarrays", "num_antennas", "gain"),
    "Problem": ("operation", "score", "value", "power_terms", "solve"),
    "Board": ("leaderboard", "samples", "plot", "save"),
    "Dataset": ("terms", "save"),
    "Scheme": ("sample",),
    "Terms": ("shape", "se", "sinr", "radiated", "project"),
    "LinkTerms": ("spread",),
}
_ARGUMENTS = re.compile(r"(\w+(?:, \w+)*): ")
_WIDTH = 80


def pages() -> dict[str, str]:
    """By file name."""
    return {"reference.md": "\n\n".join(_reference()) + "\n", "settings.md": "\n\n".join(_settings()) + "\n"}


def _reference() -> Iterator[str]:
    from xlmimo.allocation.terms import LinkTerms, Terms, UserTerms
    from xlmimo.comparison.board import Board
    from xlmimo.learning.datasets import Dataset
    from xlmimo.schemes import Scheme

    yield "# Python reference"
    yield "`make docs` writes this page from the docstrings. [The library](library.md) has examples."
    for name in sorted(xlmimo.__all__, key=str.lower):
        yield from _entry(f"xlmimo.{name}", getattr(xlmimo, name), "##")
    yield "## What those calls hand you"
    for kind in (Board, Dataset, Scheme, Terms, UserTerms, LinkTerms):
        yield from _entry(kind.__name__, kind, "###", made_by_users=False)


def _entry(name: str, thing: Any, level: str, made_by_users: bool = True) -> Iterator[str]:
    yield f"{level} `{name}`"
    if made_by_users and callable(thing) and not (inspect.isclass(thing) and issubclass(thing, Exception)):
        yield f"```python\n{_call(name, thing)}\n```"
    yield from _prose(inspect.getdoc(thing) or "")
    for member in _MEMBERS.get(name.removeprefix("xlmimo."), ()):
        yield from _entry(f"{thing.__name__}.{member}", getattr(thing, member), level + "#")


def _call(name: str, function: Any) -> str:
    """The arguments and their defaults, without the types."""
    arguments = []
    for each in inspect.signature(function).parameters.values():
        if each.kind is each.KEYWORD_ONLY and "*" not in arguments:
            arguments.append("*")
        if each.name != "self":
            arguments.append(str(each.replace(annotation=each.empty)).replace("'", '"'))
    line = f"{name}({', '.join(arguments)})"
    return line if len(line) <= _WIDTH else "\n    ".join([f"{name}(", *(f"{a}," for a in arguments)]) + "\n)"


def _prose(docstring: str) -> Iterator[str]:
    """Markdown, in which each "name: meaning" is an item of a list."""
    for paragraph in docstring.split("\n\n"):
        if paragraph.startswith("    "):
            yield paragraph
        elif _ARGUMENTS.match(paragraph):
            items = re.split(rf"(?:\n|(?<=\.) )(?={_ARGUMENTS.pattern.replace('(', '(?:', 1)})", paragraph)
            yield "\n".join(_ARGUMENTS.sub(r"- `\1`: ", _text(item), count=1) for item in items)
        else:
            yield _text(paragraph)


def _text(text: str) -> str:
    """One line, with links to the manual, and with nothing outside backticks taken for markup."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"[*$]", r"\\\g<0>", part).replace("<", "&lt;") for part in parts[::2]]
    return re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", "`".join(parts))


def _settings() -> Iterator[str]:
    yield "# Settings"
    yield (
        "`make docs` writes this page from `conf/`. Give a setting as `name=value` on the command line, or "
        "as a keyword of `xlmimo.compare`. Three defaults are those of `precision=smoke`, `standard` and "
        "`publication`. `xlmimo experiment=NAME --cfg job` shows all the settings of one experiment."
    )
    groups = sorted(path for path in CONF.iterdir() if any(path.glob("*.yaml")))
    yield "## Presets"
    yield "| Setting | Values | Meaning |\n| --- | --- | --- |\n" + "\n".join(
        f"| `{group.name}` | {', '.join(sorted(f'`{path.stem}`' for path in group.glob('*.yaml')))} | "
        f"{_text(MEANINGS[group.name])} |"
        for group in groups
    )
    titles = {path: f"`conf/{path.name}`" for path in sorted(CONF.glob("*.yaml"))}
    for group in sorted(groups, key=lambda group: group.name == "experiment"):
        titles |= {path: f"`{group.name}={path.stem}`" for path in sorted(group.glob("*.yaml"))}
    for path, title in titles.items():
        if rows := list(_rows(path)):
            yield f"## {title}"
            yield "\n".join(["| Setting | Default | Meaning |", "| --- | --- | --- |", *rows])


def _rows(path: Path) -> Iterator[str]:
    text = path.read_text(encoding="utf-8")
    prefix = "" if "@package _global_" in text or path.parent == CONF else f"{path.parent.name}."
    for name, key, value in _leaves(yaml.compose(text), prefix):
        if name.split(".")[0] in ("defaults", "hydra", "study", path.parent.name * (not prefix)):
            continue
        comment = text.splitlines()[key.start_mark.line].partition("  # ")[2]
        meaning = MEANINGS.get(f"{path.stem}/{name}") or MEANINGS.get(name) or comment
        if not meaning:
            raise SystemExit(f"{path.name}: say what {name} means, in a comment there or in meanings.yaml")
        default = re.sub(r"\$\{by_precision:(.*)\}", r"\1", _written(value))
        default = re.sub(r"\$\{study\.typical\.\w+\}", "by deployment", default)
        yield f"| `{name}` | {_text(default)} | {_text(meaning)} |"


def _leaves(node: yaml.Node | None, prefix: str) -> Iterator[tuple[str, yaml.Node, yaml.Node]]:
    for key, value in node.value if isinstance(node, yaml.MappingNode) else ():
        if isinstance(value, yaml.MappingNode) and value.value:
            yield from _leaves(value, f"{prefix}{key.value}.")
        else:
            yield prefix + key.value, key, value


def _written(node: yaml.Node) -> str:
    return node.value if isinstance(node, yaml.ScalarNode) else f"[{', '.join(map(_written, node.value))}]"


if __name__ == "__main__":
    for file, page in pages().items():
        (DOCS / file).write_text(page, encoding="utf-8")
