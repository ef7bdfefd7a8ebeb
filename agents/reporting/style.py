"""One look for every figure: each method keeps its colour and marker throughout.

The colours are Okabe and Ito's and Paul Tol's, made for colour-blind readers. Markers differ
too, so no figure relies on colour alone.
"""

import colorsys
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from ..storage import write_whole


class Style(NamedTuple):
    """How a method is drawn: `axes.plot(x, y, **style._asdict())`."""

    color: str
    marker: str


STYLES = {
    "optimal": Style("#000000", "*"),
    "rbmm": Style("#0072B2", "o"),
    "vlc-only": Style("#E69F00", "^"),
    "rf-only": Style("#56B4E9", "v"),
    "pso": Style("#CC79A7", "D"),
    "cmaes": Style("#009E73", "s"),
    "pretrained": Style("#D55E00", "P"),
    "pretrained-per-car": Style("#CC6677", "<"),
    "local": Style("#777777", "X"),
    "random": Style("#999933", "d"),
    "equal": Style("#882255", "h"),
    "joint": Style("#332288", "p"),
    "best-helpers": Style("#44AA99", "H"),
    "hindsight": Style("#000000", "*"),
    "drift": Style("#0072B2", "o"),
    "mpc": Style("#56B4E9", "v"),
    "diffusion": Style("#E69F00", "^"),
    "backpressure": Style("#882255", "h"),
    "all-ones": Style("#CCBB44", ">"),
    "edge": Style("#332288", "p"),
    "greedy": Style("#E69F00", "^"),
    "greedy-per-car": Style("#882255", "h"),
    "drift-per-car": Style("#44AA99", "H"),
    "rollout": Style("#56B4E9", "v"),
    "myopic": Style("#44AA99", "H"),
}
_SPARE_COLORS = ("#AA4499", "#117733", "#664400", "#EE3377", "#7755FF", "#66BB22")
_SPARE_MARKERS = ("<", ">", "8", "H")

_SETTINGS: dict[Any, Any] = {
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "errorbar.capsize": 2,
    "figure.constrained_layout.use": True,
    "figure.figsize": (6.4, 4.2),
    "font.size": 10,
    "grid.color": "#E4E4E4",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,  # publishers refuse the default Type 3 fonts
    "savefig.dpi": 160,
    "svg.hashsalt": "vfc-gym",  # the same figure gives the same bytes
    "text.parse_math": False,  # a user's "$" stays text
}


def distinct_styles(names: Iterable[str]) -> dict[str, Style]:
    """A style for each name, and no colour twice.

    "pso:evaluations=500" has the style of "pso", or if that is taken, its marker.
    """
    methods = {name: STYLES.get(re.split(r"[:\[ ]", name)[0]) for name in names}
    # Steps of the golden ratio keep any number of hues apart.
    hues = (to_hex(colorsys.hsv_to_rgb(0.618034 * i % 1, 0.7, 0.75)) for i in itertools.count())
    colors, markers = itertools.chain(_SPARE_COLORS, hues), itertools.cycle(_SPARE_MARKERS)
    styles: dict[str, Style] = {}
    for name in sorted(methods, key=lambda name: name not in STYLES):
        style = methods[name] or Style(next(colors), next(markers))
        if any(style.color == other.color for other in styles.values()):
            style = style._replace(color=next(colors))
        styles[name] = style
    return {name: styles[name] for name in methods}


@contextmanager
def figure_style() -> Iterator[None]:
    """Make and save figures inside this block. It leaves the user's own settings as they were."""
    with mpl.rc_context(_SETTINGS):
        yield


def render(figure: Figure, file_format: str) -> bytes:
    """The bytes of `figure` as "png", "pdf" or "svg", with no date in them."""
    undated = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
    buffer = io.BytesIO()
    figure.savefig(buffer, format=file_format, metadata=undated.get(file_format))
    return buffer.getvalue()


def save_figure(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf."""
    for file_format in ("png", "pdf"):
        write_whole(f"{stem}.{file_format}", render(figure, file_format))
