"""MkDocs hooks: the README and all that it leads to become the site, with notebooks and equations set."""

import html
import json
import posixpath
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]

_LINK = re.compile(r'(?:\]\(|src=")([^)"#:\s]+)[)"#]')
_WHOLE_NAMES = "<style>.md-typeset td code { word-break: normal }</style>"
_EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Beside the theme's files, those that links lead to. A page that nothing links to is not built."""
    site = [file for file in files if file.src_dir != config.docs_dir]
    found = ["README.md"]
    for name in found:
        path = ROOT / name
        if not path.is_file():
            continue  # MkDocs reports the link
        if path.suffix != ".md":
            site.append(File.generated(config, name, abs_src_path=str(path)))
        if path.suffix in (".md", ".ipynb"):
            text = path.read_text(encoding="utf-8")
            text = text if path.suffix == ".md" else "\n\n".join(_notebook(json.loads(text), path.name))
            targets = (posixpath.normpath(f"{Path(name).parent}/{link}") for link in _LINK.findall(text))
            found += [target for target in dict.fromkeys(targets) if target not in found]
            page = posixpath.splitext(name)[0] + ".md"
            site.append(File.generated(config, page, content=text.replace(".ipynb)", ".md)")))
    return Files(site)


def on_page_content(content: str, **_: Any) -> str:
    """Equations as MathML, which a browser sets without fetching a script."""
    return _WHOLE_NAMES + _EQUATION.sub(
        lambda match: convert(html.unescape(match[2]), display="inline" if match[1] == "span" else "block"),
        content,
    )


def _notebook(notebook: dict[str, Any], name: str) -> Iterator[str]:
    """Its cells and their stored output, as Markdown."""
    for cell in notebook["cells"]:
        source = "".join(cell["source"])
        yield source if cell["cell_type"] == "markdown" else f"```python\n{source}\n```"
        for output in cell.get("outputs", []):
            data = output.get("data", {})
            if "image/png" in data:
                yield f"![figure](data:image/png;base64,{data['image/png'].strip()})"
            else:
                yield f"```text\n{''.join(output.get('text') or data['text/plain']).rstrip()}\n```"
    yield f'<a href="{name}" download>Download this notebook</a>'
