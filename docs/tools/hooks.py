"""MkDocs's hooks. The pages are written to be read in the repository, and these fit them to a site.

The README becomes the first page, a linked file from outside docs/ gets a page of its own, the
docstrings are added, and mathematics becomes MathML, which a browser shows without any script.
"""

import html
import os
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files

import vfc_agents
import vfc_gym

DOCS = Path(__file__).resolve().parents[1]
ROOT = DOCS.parent
LINK = re.compile(r"(?<=\]\()(?!http)[^)#]+")
MATHEMATICS = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# What `evaluate`, `sweep` and `evaluate_suite` return.
RESULTS = ["results.result.Result", "results.result.Results", "suite.scores.Scores"]


def on_files(files: Files, config: MkDocsConfig) -> Files:
    def add(uri: str, text: str) -> None:
        if old := files.get_file_from_path(uri):
            files.remove(old)
        files.append(File.generated(config, uri, content=text))

    def add_page(uri: str, source: Path) -> None:
        def on_site(link: re.Match[str]) -> str:
            target = (source.parent / link[0]).resolve()
            if target.is_file() and not target.is_relative_to(DOCS):
                name = target.relative_to(ROOT).as_posix()
                listing = f"# {name}\n\n````{target.suffix[1:]}\n{target.read_text('utf-8')}````"
                add(f"files/{name}.md", f"---\nsearch:\n  exclude: true\n---\n{listing}")
                target = DOCS / f"files/{name}.md"
            return Path(os.path.relpath(target, (DOCS / uri).parent)).as_posix()

        text = LINK.sub(on_site, source.read_text("utf-8"))
        text = re.sub(r"```math\n(.*?)```", r"$$\n\1$$", text, flags=re.DOTALL)
        add(uri, text.replace("<!-- docstrings -->", _docstrings()))

    for page in list(files.documentation_pages()):
        add_page(page.src_uri, DOCS / page.src_uri)
    add_page("index.md", ROOT / "README.md")
    return files


def on_page_content(content: str, **_: object) -> str:
    def mathml(found: re.Match[str]) -> str:
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return MATHEMATICS.sub(mathml, content)


def _docstrings() -> str:
    lines = []
    for package in (vfc_gym, vfc_agents):
        lines.append(f"## {package.__name__}")
        lines += [f"::: {package.__name__}.{name}" for name in package.__all__]
    lines.append("## What an evaluation returns")
    lines += [f"::: vfc_agents.{n}\n    options: {{show_root_full_path: false}}" for n in RESULTS]
    return "\n\n".join(lines)
