"""The parts of a self-contained HTML page. Each escapes the text that it is given."""

import base64
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from importlib import resources

from ..results.table import Table

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def page(title: str, parts: Iterable[str]) -> str:
    """A whole document that fetches nothing and runs no script."""
    css = resources.files(__package__).joinpath("report.css").read_text(encoding="utf-8")
    head = (
        '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
        '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
        f"{element('title', title)}\n<style>\n{css}</style>\n</head>\n<body>\n<main>"
    )
    return "\n".join([head, element("h1", title), *parts, "</main>\n</body>\n</html>\n"])


def element(tag: str, text: str, css_class: str | None = None) -> str:
    """`text` inside `tag`."""
    attributes = f' class="{css_class}"' if css_class else ""
    return f"<{tag}{attributes}>{escape(text)}</{tag}>"


def table(header: Sequence[str], rows: Iterable[Sequence[str]], css_class: str = "numbers") -> str:
    """A table whose first column names its rows. On a narrow screen it scrolls by itself."""
    cells = Table(tuple(header), [tuple(row) for row in rows])
    return f'<div class="scroll" tabindex="0">{cells.html(css_class)}</div>'


def figures(images: Iterable[tuple[bytes, str]], media_type: str = "image/svg+xml") -> str:
    """Images, each with its caption, side by side where there is room."""
    parts = (
        f'<figure><img alt="{escape(caption)}" '
        f'src="data:{media_type};base64,{base64.b64encode(image).decode()}">'
        f"{element('figcaption', caption)}</figure>"
        for image, caption in images
    )
    return "\n".join(['<div class="figures">', *parts, "</div>"])


def definitions(values: Mapping[str, str]) -> str:
    """Names and their values, in as many columns as fit."""
    pairs = (f"<div>{element('dt', name)}{element('dd', v)}</div>" for name, v in values.items())
    return "\n".join(["<dl>", *pairs, "</dl>"])


def folded(title: str, *parts: str) -> str:
    """Parts that open on a click."""
    return "\n".join(["<details>", element("summary", title), *parts, "</details>"])
