"""The upper panel: cars, and links as wide as the work that they carry."""

from collections.abc import Iterator

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.text import Text

from ..channel.geometry import shorter_offset_m
from ..scenario import Scenario
from . import style
from .camera import Camera, strip_height_px
from .scene import Scene

_UNDECIDED_PT = 0.6
_LEAST_CAR_PX = 5.0
_LEAST_LABELLED_CAR_PX = 15.0
# A car from above in lengths and widths, pointed at the front.
_OUTLINE = np.array(
    [-0.5 - 0.5j, 0.3 - 0.5j, 0.5 - 0.2j, 0.5 + 0.2j, 0.3 + 0.5j, -0.5 + 0.5j],
)


def whole_task_pt(camera: Camera) -> float:
    """The width of a link that carries the largest task whole; less where the cars are small."""
    return min(13.0, max(5.0, 2.2 * camera.px_per_m))


def paint_lanes(axes: Axes, scenario: Scenario) -> None:
    """Draw the ring road, which no frame changes."""
    edges_m = (np.arange(scenario.num_lanes + 1) - 0.5) * scenario.lane_width_m
    size_m = scenario.road_length_m, edges_m[-1] - edges_m[0]
    axes.add_patch(Rectangle((0, edges_m[0]), *size_m, color=style.ASPHALT, linewidth=0))
    for edges, dashes in ((edges_m[[0, -1]], "solid"), (edges_m[1:-1], (0, (7, 9)))):
        axes.hlines(edges, 0, size_m[0], style.MARKING, dashes, linewidth=0.8)  # type: ignore[arg-type]


def road_artists(scene: Scene, camera: Camera, ring_m: float, pt_per_bit: float) -> list[Artist]:
    """Everything that moves, from the bottom layer up, in the camera's metres."""
    # What crosses the seam of a ring comes back at the other end.
    laps_m = np.array([0, -ring_m, ring_m] if np.isfinite(ring_m) else [0])
    centres_m = camera.locate(scene.poses)
    widths_pt = scene.sent_bits * pt_per_bit
    if not scene.is_decided:
        widths_pt = _UNDECIDED_PT * (scene.rates_bps > 0)
    beams_m, arcs_m = link_paths_m(scene, camera, ring_m)
    artists: list[Artist] = []
    present = scene.poses["length_m"] > 0
    to_car = present[scene.link_seats[:, 1]]
    for paths_m, width_pt, colour in (
        (beams_m, widths_pt[:, 1] * ~to_car * scene.is_decided, style.SERVER),
        (arcs_m, widths_pt[:, 1] * to_car, style.RF),
        (beams_m, widths_pt[:, 0], style.VLC),
    ):
        used = width_pt > 0.05
        lines = _repeated(paths_m[used], laps_m)
        artists.append(LineCollection(lines, linewidths=width_pt[used], colors=colour, alpha=0.9))

    colours = np.full(len(present), style.IDLE)
    colours[scene.task_seats] = np.where(scene.is_late, style.LATE, style.TASK)
    bodies = _repeated(centres_m[present, None] + _outlines_m(scene.poses[present], camera), laps_m)
    # A bright rim tells a late car from an idle one without its hue.
    rims = np.where(colours[present] == style.LATE, style.TASK, colours[present])
    artists.append(
        PolyCollection(bodies, facecolors=colours[present], edgecolors=rims, linewidths=0.9)
    )
    servers_m = centres_m[scene.servers]
    masts = Line2D(servers_m.real, servers_m.imag, linewidth=0, markersize=12, **style.MAST)
    return [*artists, *_labels(scene, centres_m, camera), masts]


def link_paths_m(scene: Scene, camera: Camera, ring_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Each link as a straight beam, (E, 2), and as an arc, (E, 24), the shorter way round."""
    starts_m, ends_m = camera.locate(scene.poses)[scene.link_seats].T
    spans_m = np.array(
        [complex(shorter_offset_m(span.real, ring_m), span.imag) for span in ends_m - starts_m]
    )
    # Arcs bulge to the sender's left as seen on the page, but stay inside their strip.
    spans_px = (spans_m.real + 1j * spans_m.imag * camera.stretch) * camera.px_per_m
    heights_px = np.minimum(4 + abs(spans_px) / 6, min(30, strip_height_px(camera.strips) / 4))
    bulges_m = _unstretched(1j * np.exp(1j * np.angle(spans_px)) * heights_px, camera)
    way = np.linspace(0, 1, 24)
    arcs_m = starts_m[:, None] + np.outer(spans_m, way)
    arcs_m += np.outer(bulges_m / camera.px_per_m, 4 * way * (1 - way))
    return arcs_m[:, [0, -1]], arcs_m


def _outlines_m(cars: np.ndarray, camera: Camera) -> np.ndarray:
    """Around each centre, (n, 6). Cars keep their shape on the page and never shrink to dust."""
    shapes_m = np.outer(cars["length_m"], _OUTLINE.real)
    shapes_m = shapes_m + 1j * np.outer(cars["width_m"], _OUTLINE.imag)
    zoom = np.maximum(1, _LEAST_CAR_PX / (cars["length_m"] * camera.px_per_m))
    turns = np.exp(1j * cars["heading_rad"]) * camera.turn
    return _unstretched(shapes_m * (zoom * turns)[:, None], camera)


def _labels(scene: Scene, centres_m: np.ndarray, camera: Camera) -> Iterator[Text]:
    """Seat numbers on the task cars, which tie them to their bars."""
    if len(scene.task_seats) > style.MOST_LABELLED_TASKS:
        return
    for seat in scene.task_seats:
        length_px = scene.poses["length_m"][seat] * camera.px_per_m
        if length_px >= _LEAST_LABELLED_CAR_PX:
            where = centres_m[seat].real, centres_m[seat].imag
            looks: dict = {
                "color": style.PAGE,
                "size": min(7, length_px / 2.7),
                "weight": "bold",
                "clip_on": True,
            }
            yield Text(*where, str(seat), ha="center", va="center_baseline", **looks)


def _unstretched(offsets: np.ndarray, camera: Camera) -> np.ndarray:
    return offsets.real + 1j * offsets.imag / camera.stretch


def _repeated(shapes_m: np.ndarray, laps_m: np.ndarray) -> list[np.ndarray]:
    """Complex `shapes_m` as lists of (x, y), once for each lap. Styles cycle over the laps."""
    points_m = np.concatenate([shapes_m + lap_m for lap_m in laps_m])
    return list(np.stack([points_m.real, points_m.imag], axis=-1))
