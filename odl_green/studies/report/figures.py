"""Drawing with matplotlib into inline SVG, with text kept as text."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from io import StringIO
from typing import Any

import matplotlib as mpl
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from odl_green.text import safe

# Okabe and Ito's colours, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY = "#1f2933", "#9aa5b1"
_LINES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, INK)
_DASHES = ("-", "--", ":")

_STYLE: Any = {
    "svg.fonttype": "none",
    "svg.hashsalt": "odl-green",
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "grid.color": "#e4e7eb",
    "legend.frameon": False,
    "timezone": "UTC",
}


def svg(draw: Callable[[Figure], None], width_pt: float, height_pt: float) -> Markup:
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # The browser draws the text, in its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(figsize=(width_pt / 72, height_pt / 72))
        draw(figure)
        text = StringIO()
        figure.savefig(text, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    document = text.getvalue()
    return Markup(document[document.index("<svg") :])


def _chart(draw: Callable[[Axes], None], height_pt: float = 200) -> Markup:
    def on_figure(figure: Figure) -> None:
        figure.set_layout_engine("constrained")
        axes = figure.add_subplot()
        axes.grid()
        draw(axes)
        if len(axes.get_legend_handles_labels()[1]) > 1:
            figure.legend(loc="outside upper right", ncols=4)

    return svg(on_figure, 430, height_pt)


def distributions(samples: Mapping[str, Sequence[float]], label: str, *, percent: bool = False) -> Markup:
    """For each name, the share of its values at or below each level."""

    def draw(axes: Axes) -> None:
        for number, (name, values) in enumerate(samples.items()):
            if finite := [value for value in values if np.isfinite(value)]:
                shares = np.linspace(0, 1, min(len(finite), 300) + 1)
                levels = np.quantile(finite, shares, method="inverted_cdf")
                style = _DASHES[number // len(_LINES) % len(_DASHES)]
                axes.step(
                    levels, shares, style, where="post", color=_LINES[number % len(_LINES)], label=safe(name)
                )
        axes.set(xlabel=label, ylabel="share at or below", ylim=(0, 1.02))
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        if percent:
            axes.xaxis.set_major_formatter(PercentFormatter(1))

    return _chart(draw, 200 + 14 * (len(samples) // 4))


def bars(values: Mapping[str, float], label: str, form: str) -> Markup:
    def draw(axes: Axes) -> None:
        drawn = axes.barh(range(len(values)), list(values.values()), color=BLUE, height=0.65)
        axes.set_yticks(range(len(values)), [safe(name) for name in values])
        axes.bar_label(drawn, [form.format(value) for value in values.values()], padding=3)
        axes.invert_yaxis()
        axes.margins(x=0.15)
        axes.grid(False)
        axes.set(xlabel=label, xticks=[])

    return _chart(draw, 60 + 17 * len(values))


def over_time(
    times: Sequence[datetime], series: Mapping[str, Sequence[float]], label: str, *, percent: bool = False
) -> Markup:
    """Each value holds from its time to the next; ``times`` has one more entry, where the last ends."""

    def draw(axes: Axes) -> None:
        for colour, (name, values) in zip(_LINES, series.items(), strict=False):
            axes.stairs(values, date2num(times), baseline=None, color=colour, linewidth=1.5, label=name)
        locator = AutoDateLocator(minticks=3, maxticks=8)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        highest = max(max(values) for values in series.values())
        axes.set(xlabel="UTC", ylabel=label, ylim=(0, 1.1 * highest or 1))
        if percent:
            axes.yaxis.set_major_formatter(PercentFormatter(1))
        else:
            axes.yaxis.set_major_locator(MaxNLocator(6, integer=True))

    return _chart(draw)
