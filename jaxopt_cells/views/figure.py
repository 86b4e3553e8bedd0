"""Figures that need no screen and leave pyplot's global state alone."""

import io
import re
import warnings
from collections.abc import Callable, Iterable, Iterator

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import hsv_to_rgb
from matplotlib.figure import Figure

from jaxopt_cells.files.output import PICTURE_ENDINGS, ending_of, write_atomically
from jaxopt_cells.files.text import PathLike
from jaxopt_cells.views.hints import MOST_HINTS, Hint, as_svg


class Picture(Figure):
    """A figure that displays itself in a notebook, whether or not pyplot is in use."""

    _hint_makers: tuple[Callable[[], Iterable[Hint]], ...] = ()
    crowded = False
    """Whether there were too many items to give each a hint."""

    def explain(self, make_hints: Callable[[], Iterable[Hint]], count: int = 0) -> None:
        """Only a page calls `make_hints`. `count` is how many it makes, where that may be too many."""
        if count > MOST_HINTS:
            self.crowded = True
        else:
            self._hint_makers += (make_hints,)

    def hints(self) -> Iterator[Hint]:
        for make_hints in self._hint_makers:
            yield from make_hints()

    def _repr_png_(self) -> bytes:
        return _rendered(self, "png")


def _rendered(figure: Figure, kind: str) -> bytes:
    buffer = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.fonttype": "none"}):  # in SVG, names stay text
        # One warning for each letter that the font lacks would bury the summary.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(buffer, format=kind, dpi=130)
    return buffer.getvalue()


def save_figure(figure: Figure, path: PathLike) -> None:
    write_atomically(path, _rendered(figure, ending_of(path, PICTURE_ENDINGS)[1:]))


def inline_svg(figure: Figure) -> str:
    """An element for an HTML page, without the addresses that only a file needs."""
    svg = _rendered(figure, "svg").decode()
    svg = re.sub(r"<metadata>.*?</metadata>", "", svg[svg.index("<svg") :], count=1, flags=re.S)
    hints = as_svg(figure.hints()) if isinstance(figure, Picture) else ""
    svg = svg[: svg.rindex("</svg>")] + hints + "</svg>"
    return re.sub(r' xmlns(:xlink)?="[^"]*"', "", svg, count=2)


def tidy(axes: Axes) -> Axes:
    """The look that plain charts share."""
    axes.grid(color="0.9")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def label(name: str, width: int = 24) -> str:
    """A name on one line, cut to `width` letters, that Matplotlib will not read as a formula."""
    text = "".join(letter if letter.isprintable() or letter == "\u200c" else " " for letter in name)
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def palette(count: int) -> np.ndarray:
    """Colours that are easy to tell apart, as rows of red, green and blue."""
    if count <= 20:
        pairs = colormaps["tab20"](np.arange(20))[:, :3]
        return np.concatenate([0.8 * pairs[::2] + 0.2, pairs[1::2]])[:count]
    index = np.arange(count)  # golden-ratio steps keep neighbours apart in hue
    return hsv_to_rgb(
        np.stack([index * 0.618034 % 1, 0.3 + 0.17 * (index % 3), 0.97 - 0.15 * (index % 2)], 1)
    )


def ink_on(fill: np.ndarray) -> str:
    return "black" if fill[:3] @ [0.3, 0.59, 0.11] > 0.45 else "white"
