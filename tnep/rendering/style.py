"""The look of every figure. Nothing here uses pyplot or leaves Matplotlib's settings changed."""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    import matplotlib.figure

Figure: TypeAlias = "matplotlib.figure.Figure"
"""For annotations. Matplotlib itself loads only when something is drawn."""

# Okabe and Ito's palette, which the colour-blind can tell apart.
BLUE, ORANGE, GREEN, RED = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, INK = "#CC79A7", "#56B4E9", "#8C8C8C", "#222222"
COLOURS = (BLUE, RED, GREEN, ORANGE, PURPLE, SKY, INK, GREY)
MARKERS = "os^DvPX*"
"""To go with `COLOURS`, so that series can be told apart in grey too."""

# For names in scripts that Matplotlib's own font lacks.
_FALLBACK_FONTS = ("Noto Sans CJK JP", "Microsoft YaHei", "Malgun Gothic", "Arial Unicode MS")
_NOT_XML = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|\xef\xbf[\xbe\xbf]")


@cache
def _settings() -> dict[str, Any]:
    from matplotlib.font_manager import fontManager
    from matplotlib.rcsetup import cycler

    installed = {font.name for font in fontManager.ttflist}
    return {
        "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
        "font.family": ["sans-serif", *(name for name in _FALLBACK_FONTS if name in installed)],
        "font.size": 9,
        "text.color": INK,
        "text.parse_math": False,  # A bus called $x$ is not a formula.
        "axes.prop_cycle": cycler(color=COLOURS),
        "axes.edgecolor": GREY,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.grid": True,
        "axes.axisbelow": True,
        "axes.titlesize": 10,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 7),
        "grid.color": "#E8E8E8",
        "legend.edgecolor": "none",
        "legend.framealpha": 0.85,
        "pdf.fonttype": 42,  # Journals refuse the fonts of type 3.
        "svg.fonttype": "none",
        "svg.hashsalt": "tnep",  # The same result gives the same file.
    }


@contextmanager
def _styled() -> Iterator[None]:
    from matplotlib import style

    with style.context(["default", _settings()]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        warnings.filterwarnings("ignore", "constrained_layout not applied")
        yield


def _plain_log_ticks(figure: Figure) -> None:
    """Matplotlib labels a log axis in math text, which is switched off."""
    from matplotlib.ticker import LogFormatter

    class Plain(LogFormatter):
        def __call__(self, x: float, pos: int | None = None) -> str:
            text = f"{x:,.10g}" if 1e-4 <= abs(x) < 1e10 else f"{x:.3g}"
            return text if super().__call__(x, pos) else ""

    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            for ticker in (axis.major, axis.minor):
                if isinstance(ticker.formatter, LogFormatter):
                    ticker.formatter = Plain()
                    ticker.formatter.set_axis(axis)


def drawn(draw: Callable[[Figure], None], size: tuple[float, float]) -> Figure:
    import matplotlib.figure

    with _styled():
        figure = matplotlib.figure.Figure(size, layout="constrained")
        draw(figure)
        _plain_log_ticks(figure)
    return figure


def images(figure: Figure, dpi: int = 150) -> tuple[bytes, bytes]:
    """A figure as PNG and as SVG."""
    png, svg = io.BytesIO(), io.BytesIO()
    with _styled():
        figure.savefig(png, format="png", dpi=dpi)
        figure.set_layout_engine(None)  # The layout takes half the time, and once is enough.
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return png.getvalue(), _NOT_XML.sub(b" ", svg.getvalue())


def as_pdf(figure: Figure) -> bytes:
    content = io.BytesIO()
    with _styled():
        figure.savefig(content, format="pdf", metadata={"CreationDate": None})
    return content.getvalue()
