"""Labels on a map that keep out of each other's way."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist

from riskplan.arrays import Floats

# In points.
_MARKER_RADIUS, _PADDING, _STEP = 4.0, 0.8, 2.0
_DIRECTIONS = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)])


class Label(NamedTuple):
    text: str
    point: Floats
    colour: str
    centred: bool = False
    """Whether it belongs on its point, and not beside it."""


class Labels(Artist):
    """Places its labels whenever the figure is drawn, at any size. One that finds no room is left out.

    Earlier labels choose first. None covers a marker or another label, and each covers as little line as it can.
    """

    zorder = -1

    def __init__(self, axes: Any, labels: Sequence[Label], markers: Floats, lines: Sequence[Floats]) -> None:
        super().__init__()
        self.labels, self.markers, self.lines = labels, markers, lines
        style = {"textcoords": "offset points", "ha": "center", "va": "center", "fontsize": 7, "parse_math": False}
        box = {"boxstyle": "square,pad=0.05", "facecolor": "white", "linewidth": 0}
        self.texts = [
            axes.annotate(text, point, (0, 0), color=colour, bbox=box if centred else None, in_layout=False, **style)
            for text, point, colour, centred in labels
        ]
        self.set_in_layout(False)
        axes.add_artist(self)

    def draw(self, renderer: Any) -> None:
        axes: Any = self.axes
        scale = renderer.points_to_pixels(1.0)

        def on_page(points: Any) -> Any:
            return axes.transData.transform(points) / scale

        stretches = [stretch for line in self.lines for stretch in pairwise(on_page(line))]
        dots = np.concatenate(
            [np.empty((0, 2)), *(np.linspace(a, b, 2 + int(np.hypot(*(b - a)) / _STEP)) for a, b in stretches)]
        )
        centres, halves = on_page(self.markers), np.full((len(self.markers), 2), _MARKER_RADIUS - _PADDING)
        page = axes.figure.bbox.size / scale
        for label, text in zip(self.labels, self.texts, strict=True):
            text.set_visible(True)
            half, point = text.get_window_extent(renderer).size / scale / 2 + _PADDING / 2, on_page(label.point)
            reach = _MARKER_RADIUS / np.abs(_DIRECTIONS).sum(axis=1, keepdims=True) ** 0.25 + half
            offsets = (
                np.zeros((1, 2)) if label.centred else np.concatenate([_DIRECTIONS * (reach + more) for more in (0, 4)])
            )
            places = point + offsets
            free = ~(np.abs(places[:, None] - centres) < half + halves).all(axis=2).any(axis=1)
            free &= ((places >= half) & (places <= page - half)).all(axis=1)
            near = dots[(np.abs(dots - point) < 2 * half + 4 * _MARKER_RADIUS).all(axis=1)]
            covered = (np.abs(places[:, None] - near) < half).all(axis=2).sum(axis=1)
            best = int(np.argmin(np.where(free, covered, np.inf)))
            text.set_visible(bool(free[best]))
            if free[best]:
                text.set_position(offsets[best])
                centres, halves = np.vstack([centres, places[best]]), np.vstack([halves, half])
