"""The look of every figure, and how one is saved.

Series differ in dashes and markers as well as in colour, so that figures read in greyscale.
"""

import os
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.ticker import NullLocator, StrMethodFormatter

from stageboot.files import atomic

WIDTH = 7.5
"""Inches: a figure fills a page's text at about its natural size."""

INK, MUTED, FAINT, FILL = "#1b1f24", "#5b6470", "#dde1e6", "#b9cbe0"
COLOURS = ("#17497a", "#c2570c", "#2a7f62", "#7d4b94", "#8a6d00", "#a12d45")
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))

_OTHER_SCRIPTS = ("Noto Sans CJK SC", "Microsoft YaHei", "PingFang SC", "Arial Unicode MS")
_LONGEST_LABEL = 30
_DPI = 170


def series_style(index: int) -> dict[str, Any]:
    """The colour, marker and dashes of the series at `index`, as arguments of `plot`."""
    return {
        "color": COLOURS[index % len(COLOURS)],
        "marker": MARKERS[index % len(MARKERS)],
        "linestyle": DASHES[index % len(DASHES)],
    }


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in fontManager.ttflist}
    return {
        # Users' names may hold $, _ or \, so no text is read as mathematics.
        "text.parse_math": False,
        "text.usetex": False,
        "axes.formatter.use_mathtext": False,
        "axes.formatter.useoffset": False,
        "axes.formatter.limits": (-4, 6),
        "font.family": ["DejaVu Sans", *(name for name in _OTHER_SCRIPTS if name in installed)],
        "font.size": 8.5,
        "text.color": INK,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.titley": 1.0,
        "axes.labelcolor": MUTED,
        "axes.edgecolor": MUTED,
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "grid.color": FAINT,
        "grid.linewidth": 0.6,
        "lines.linewidth": 1.3,
        "lines.markersize": 4,
        "legend.frameon": False,
        "legend.fontsize": 8,
        **{f"{axis}tick.{key}": value for axis in "xy" for key, value in _TICKS.items()},
    }


_TICKS = {"color": MUTED, "labelsize": 7.5, "major.size": 2.5, "major.width": 0.6}


@contextmanager
def styled() -> Iterator[None]:
    """Make and draw on figures inside this. It also works as a decorator: `@styled()`."""
    with matplotlib.rc_context(_settings()):
        yield


def new_figure(height: float, width: float = WIDTH) -> Figure:
    """A figure that lays itself out, and that pyplot does not know of. Sizes are in inches."""
    return Figure(figsize=(width, height), layout="constrained")


def plain_log_labels(axis: Axis) -> None:
    """Label a logarithmic axis 1, 10, 100. Matplotlib's own labels there are mathematics."""
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())


def shortened(label: str, longest: int = _LONGEST_LABEL) -> str:
    """A label that fits. The middle goes, since names differ at their ends."""
    half = (longest - 1) // 2
    return label if len(label) <= longest else f"{label[:half]}…{label[-half:]}"


@styled()
def save_figure(figure: Figure, stem: Path) -> None:
    """Write `stem`.png and `stem`.pdf, each whole or not at all."""
    with warnings.catch_warnings():
        # A letter that no installed font has is drawn as a box, which says so itself.
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        _lay_out(figure)
        with atomic(stem.with_name(f"{stem.name}.png")) as partial:
            figure.savefig(partial, format="png", dpi=_DPI, pil_kwargs={"compress_level": 3})
        with atomic(stem.with_name(f"{stem.name}.pdf")) as partial:
            figure.savefig(partial, format="pdf", dpi=200, metadata={"CreationDate": None})


def _lay_out(figure: Figure) -> None:
    """Once and for all. `savefig` would draw the whole figure an extra time for it."""
    if engine := figure.get_layout_engine():
        FigureCanvasAgg(figure)
        figure.set_dpi(_DPI)
        engine.execute(figure)
        figure.set_layout_engine(None)


def save_figures(figures: Mapping[Path, Figure]) -> None:
    """Save each under its stem, in as many processes as the workflow has given this job."""
    # The system libraries of macOS do not survive a fork.
    allowed = int(os.environ.get("STAGEBOOT_PROCESSES", "1")) if sys.platform == "linux" else 1
    # A figure's cost goes by its panels. Each goes to the process that has the fewest so far.
    shares: list[dict[Path, Figure]] = [{} for _ in range(max(1, min(allowed, len(figures))))]
    for stem in sorted(figures, key=lambda stem: -len(figures[stem].axes)):
        lightest = min(shares, key=lambda share: sum(len(one.axes) for one in share.values()))
        lightest[stem] = figures[stem]
    helpers = [_save_in_helper(share) for share in shares[1:]]
    try:
        for stem, figure in shares[0].items():
            save_figure(figure, stem)
    finally:
        saved = [helper is not None and os.waitpid(helper, 0)[1] == 0 for helper in helpers]
    # What went wrong in a helper happens again here, where it is reported.
    for share, is_saved in zip(shares[1:], saved, strict=True):
        for stem in () if is_saved else share:
            save_figure(share[stem], stem)


def _save_in_helper(figures: Mapping[Path, Figure]) -> int | None:
    """The id of a process that ends with status 0 if it saves them all without a warning."""
    parent, status = os.getpid(), 1
    try:
        if helper := os.fork():
            return helper
    except OSError:
        return None
    try:
        with warnings.catch_warnings(record=True) as caught:
            for stem, figure in figures.items():
                if os.getppid() == parent:
                    save_figure(figure, stem)
        status = int(bool(caught))
    finally:
        os._exit(status)
