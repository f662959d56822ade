"""A map over two parameters: a colour for each cell's value, or for its behaviour where it has no value."""

import base64
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from steadystate.arrays import Matrix, Vector
from steadystate.report.chart import Spacing, label, spacing_for, ticks
from steadystate.report.page import Markup, tag

WIDTH, HEIGHT = 540, 400
_LEFT, _RIGHT, _TOP, _BOTTOM = 70, 96, 30, 78

REGIONS = {
    "settles": "#cfe3f5",
    "settles, unstable": "#8fb3d9",
    "steady only": "#e3e0c8",
    "oscillates": "#e8833a",
    "unbounded": "#b3261e",
    "unknown": "#9aa4af",
}
# Five points of viridis (van der Walt and Smith, CC0), which is even in lightness and safe for colour blindness.
_SCALE = np.array([[68, 1, 84], [59, 82, 139], [33, 145, 140], [94, 201, 98], [253, 231, 37]])
_MOST_TICKS = 7


@dataclass
class Plane:
    """Cells have one size, whatever the steps in x and y, which rise."""

    title: str
    x_label: str
    y_label: str
    x: Vector
    y: Vector
    regions: Any
    """A key of `REGIONS` for each cell, y by x."""
    values: Matrix | None = None

    @property
    def scale(self) -> tuple[float, float, Spacing] | None:
        """The ends and the spacing of the colours, if any cell has a value."""
        known = np.empty(0) if self.values is None else self.values[np.isfinite(self.values)]
        if not len(known):
            return None
        low, high = float(known.min()), float(known.max())
        # Rounding must not fill the whole scale.
        margin = (abs(low) / 10 or 1.0) if high - low <= 1e-6 * max(abs(low), abs(high)) else 0.0
        return low - margin, high + margin, spacing_for(known)

    @property
    def regions_shown(self) -> list[str]:
        bare = self.regions if self.values is None else self.regions[~np.isfinite(self.values)]
        return [region for region in REGIONS if (bare == region).any()]

    def pixels(self) -> Any:
        """Red, green and blue for each cell, with the lowest y first."""
        pixels = np.zeros((*self.regions.shape, 3), np.uint8)
        for region, colour in REGIONS.items():
            pixels[self.regions == region] = list(bytes.fromhex(colour[1:]))
        if self.values is not None and (scale := self.scale):
            spaced, known = np.log if scale[2] == "log" else np.asarray, np.isfinite(self.values)
            low, high = spaced(scale[:2])
            pixels[known] = shades((spaced(self.values[known]) - low) / (high - low))
        return pixels


def shades(shares: Vector) -> Any:
    stops = np.linspace(0, 1, len(_SCALE))
    return np.stack([np.interp(shares, stops, channel) for channel in _SCALE.T], -1).round().astype(np.uint8)


def even_spacing(values: Vector) -> Spacing | None:
    """The spacing in which the values are equal steps apart, if there is one."""
    if len(values) < 3:
        return None
    if np.allclose(np.diff(values), values[1] - values[0], rtol=1e-3, atol=0):
        return "linear"
    return (
        "log" if values.min() > 0 and np.allclose(values[1:] / values[:-1], values[1] / values[0], rtol=1e-3) else None
    )


def cell_ticks(values: Vector) -> list[tuple[float, str]]:
    """Each with its place, counted in cells from the middle of the first."""
    if len(values) > _MOST_TICKS and (spacing := even_spacing(values)):
        marks = ticks(values[0], values[-1], spacing)
        return [(share * (len(values) - 1), text) for share, text in marks]
    places = range(0, len(values), -(-len(values) // _MOST_TICKS))
    return [(place, f"{values[place]:.3g}".replace("-", "−")) for place in places]


def plane_parts(plane: Plane) -> Iterator[Markup]:
    right, bottom = WIDTH - _RIGHT, HEIGHT - _BOTTOM
    wide, high = right - _LEFT, bottom - _TOP
    yield tag("text", label(plane.title, 56), x=_LEFT, y=_TOP - 9, font_weight="bold")
    yield from _image(plane.pixels(), _LEFT, wide, high)
    for place, text in cell_ticks(plane.x):
        x = f"{_LEFT + (place + 0.5) / len(plane.x) * wide:.1f}"
        yield tag("path", d=f"M{x} {bottom}v4", stroke="#5d6875")
        yield tag("text", text, x=x, y=bottom + 17, text_anchor="middle")
    for place, text in cell_ticks(plane.y):
        y = bottom - (place + 0.5) / len(plane.y) * high
        yield tag("path", d=f"M{_LEFT} {y:.1f}h-4", stroke="#5d6875")
        yield tag("text", text, x=_LEFT - 7, y=f"{y + 4:.1f}", text_anchor="end")
    yield tag("text", label(plane.x_label, 56), x=_LEFT + wide // 2, y=bottom + 36, text_anchor="middle")
    turned = f"translate(14 {_TOP + high // 2}) rotate(-90)"
    yield tag("text", label(plane.y_label, 40), transform=turned, text_anchor="middle")
    if scale := plane.scale:
        yield from _image(shades(np.linspace(0, 1, 64))[:, None], right + 12, 14, high)
        for share, text in ticks(*scale):
            yield tag("text", text, x=right + 31, y=f"{bottom - share * high + 4:.1f}")
    left = _LEFT
    for region in plane.regions_shown:
        yield tag("rect", x=left, y=bottom + 48, width=12, height=12, fill=REGIONS[region])
        yield tag("text", region, x=left + 16, y=bottom + 58)
        left += 28 + 6 * len(region)


def _image(pixels: Any, left: int, width: int, height: int) -> Iterator[Markup]:
    """One pixel a cell, since ten thousand rectangles would make a page slow."""
    box = {"x": left, "y": _TOP, "width": width, "height": height}
    address = "data:image/png;base64," + base64.b64encode(_png(pixels[::-1])).decode()
    sharp = "image-rendering: optimizeSpeed; image-rendering: pixelated"
    yield tag("image", href=address, preserveAspectRatio="none", style=sharp, **box)
    yield tag("rect", fill="none", stroke="#aab2bb", **box)


def _png(pixels: Any) -> bytes:
    def chunk(content: bytes) -> bytes:
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    header = struct.pack(">IIBBBBB", pixels.shape[1], pixels.shape[0], 8, 2, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.tobytes() for row in pixels))
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + header) + chunk(b"IDAT" + rows) + chunk(b"IEND")
