"""SVG shapes, on a page that grows to hold them."""

from __future__ import annotations

import base64
import html
import math
import struct
import zlib
from typing import TYPE_CHECKING

from tn.display.strings import NOT_MATHEMATICS, width

if TYPE_CHECKING:
    from numpy import uint8
    from numpy.typing import NDArray

Point = tuple[float, float]

INK, FAINT, PAPER = "#1f2328", "#8c959f", "#ffffff"
FONT_SIZE = 12
# A monospaced font is the only kind whose width is known without measuring it.
CHARACTER = 0.61 * FONT_SIZE
_MARGIN = 10
_WIDEST = 900


class Canvas:
    """An SVG page. It is opaque, since a notebook shows it as an image, even in a dark theme."""

    def __init__(self) -> None:
        self._elements: list[str] = []
        self.left = self.top = self.right = self.bottom = 0.0

    def include(self, point: Point, radius: float = 0) -> None:
        """Extend the page to a disc."""
        x, y = point
        self.left, self.right = min(self.left, x - radius), max(self.right, x + radius)
        self.top, self.bottom = min(self.top, y - radius), max(self.bottom, y + radius)

    def stroke(self, kind: str, path: str, colour: str, thickness: float, dashes: str = "") -> None:
        """A path, which must lie on the page already."""
        dashed = f' stroke-dasharray="{dashes}"' if dashes else ""
        self._elements.append(
            f'<path class="{kind}" d="{path}" fill="none" stroke="{colour}" '
            f'stroke-width="{thickness:g}"{dashed}/>'
        )

    def polygon(self, kind: str, corners: list[Point], fill: str, outline: str = "none") -> None:
        for corner in corners:
            self.include(corner)
        self._elements.append(
            f'<polygon class="{kind}" points="{coordinates(*corners)}" fill="{fill}" '
            f'stroke="{outline}"/>'
        )

    def disc(
        self, kind: str, centre: Point, radius: float, fill: str, outline: str = "none"
    ) -> None:
        self.include(centre, radius)
        self._elements.append(
            f'<circle class="{kind}" cx="{centre[0]:g}" cy="{centre[1]:g}" r="{radius:g}" '
            f'fill="{fill}" stroke="{outline}"/>'
        )

    def pixels(self, kind: str, indices: NDArray[uint8], palette: list[str], zoom: int) -> None:
        """From the origin, a square of side ``zoom`` and colour ``palette[indices[y, x]]``."""
        high, wide = (zoom * count for count in indices.shape)
        self.include((wide, high))
        data = base64.b64encode(_png(indices, palette)).decode()
        # Programs that predate SVG 2 know only xlink.
        self._elements.append(
            f'<image class="{kind}" width="{wide}" height="{high}" image-rendering="optimizeSpeed" '
            'style="image-rendering:pixelated" xmlns:xlink="http://www.w3.org/1999/xlink" '
            f'xlink:href="data:image/png;base64,{data}"/>'
        )

    def text(
        self,
        kind: str,
        point: Point,
        text: str,
        anchor: str = "middle",
        colour: str = INK,
        degrees: int = 0,
    ) -> None:
        """One printable line, centred in height on ``point``, and turned anticlockwise about it."""
        x, y = point
        length, angle = CHARACTER * width(text), math.radians(degrees)
        start = {"start": 0, "middle": -length / 2, "end": -length}[anchor]
        for along in (start, start + length):
            self.include((x + along * math.cos(angle), y - along * math.sin(angle)), FONT_SIZE / 2)
        turned = f' transform="rotate({-degrees} {x:g} {y:g})"' if degrees else ""
        self._elements.append(
            f'<text class="{kind}" x="{x:g}" y="{y + 0.35 * FONT_SIZE:g}" text-anchor="{anchor}" '
            f'fill="{colour}"{turned}>{html.escape(text)}</text>'
        )

    def svg(self, description: str) -> str:
        x, y = math.floor(self.left - _MARGIN), math.floor(self.top - _MARGIN)
        wide, high = math.ceil(self.right + _MARGIN - x), math.ceil(self.bottom + _MARGIN - y)
        scale = min(1, _WIDEST / max(wide, high))
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" class="{NOT_MATHEMATICS}" role="img" '
            f'width="{scale * wide:.0f}" height="{scale * high:.0f}" '
            f'viewBox="{x} {y} {wide} {high}" font-size="{FONT_SIZE}" '
            'font-family="Menlo, Consolas, DejaVu Sans Mono, monospace" '
            'stroke-linecap="round" stroke-linejoin="round">'
            f"<title>{html.escape(description)}</title>"
            f'<rect x="{x}" y="{y}" width="{wide}" height="{high}" rx="6" fill="{PAPER}"/>'
            f"{''.join(self._elements)}</svg>"
        )


def _png(indices: NDArray[uint8], palette: list[str]) -> bytes:
    """Encode an indexed PNG. No library is used, so that drawings need no optional package."""
    chunks = (
        b"IHDR" + struct.pack(">2I5B", *indices.shape[::-1], 8, 3, 0, 0, 0),  # 8 bits, indexed
        b"PLTE" + bytes.fromhex("".join(colour[1:] for colour in palette)),
        b"IDAT" + zlib.compress(b"".join(b"\0" + row.tobytes() for row in indices)),
        b"IEND",
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(x) - 4) + x + struct.pack(">I", zlib.crc32(x)) for x in chunks
    )


def coordinates(*points: Point) -> str:
    return " ".join(f"{round(x, 1):g},{round(y, 1):g}" for x, y in points)
