"""The price map and the flow duration curves."""

from typing import Any

import numpy as np

from tnep.problems.evaluation import Evaluation, money_unit
from tnep.rendering.document import printable
from tnep.rendering.sites import Sites
from tnep.rendering.style import BLUE, INK, RED, Figure


def draw_prices(result: Evaluation, figure: Figure) -> None:
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    sites, details = Sites(result.buses, result.corridors), result.details
    hours = {row["corridor"]: row["hours_at_limit"] for row in details["congestion"]}
    share = np.array([hours[c.corridor] for c in result.corridors]) / details["hours"]
    axes, points = figure.subplots(), sites.points
    figure.set_size_inches(7.5, 0.86 * np.ptp(points.imag) + 1.7)
    ends = np.stack([points.real, points.imag], axis=1)[sites.links]
    widths = 1.8 + 5 * share[share > 0] / max(share.max(initial=0), 1e-9)
    axes.add_collection(LineCollection(list(ends), colors="#999999", lw=sites.scale, zorder=1))
    axes.add_collection(LineCollection(list(ends[share > 0]), colors=RED, lw=widths, zorder=2))
    price = np.array([row["mean_price"] for row in details["prices"]])
    # A bus that always sheds must not flatten the rest.
    low, middle, high = np.percentile(price, [10, 50, 90])
    top = min(price.max(), high + 3 * max(high - low, 0.1 * abs(middle)))
    span: dict[str, Any] = {
        "vmin": price.min(),
        "vmax": max(top, price.min() + (1e-3 * abs(middle) or 0.01)),
    }
    size = (16 if sites.inside else 9 if sites.named else 4) * sites.scale
    look: dict[str, Any] = {
        "s": size**2,
        "cmap": "YlGnBu",
        "edgecolors": INK,
        "lw": 0.5,
        "zorder": 3,
    }
    dots = axes.scatter(points.real, points.imag, c=price, **look, **span)
    for bus, at, mean in zip(result.buses if sites.named else (), points, price, strict=False):
        text: dict[str, Any] = {
            "size": 7 * sites.scale,
            "ha": "center",
            "va": "center_baseline",
            "zorder": 4,
        }
        dark = sites.inside and mean > 0.45 * span["vmin"] + 0.55 * span["vmax"]
        place = at.real, at.imag + 0.15 * (not sites.inside)
        axes.text(*place, printable(bus.bus[:16]), color="white" if dark else INK, **text)
    label = f"Mean price ({printable(money_unit(result))}/MWh)"
    extend = "max" if top < price.max() else "neither"
    bar = figure.colorbar(dots, ax=axes, location="bottom", shrink=0.5, aspect=30, extend=extend)
    bar.set_label(label)
    if share.any():
        words = f"At its limit in some hours; the thickest in {share.max() * details['hours']:,.0f}"
        figure.legend([Line2D([], [], color=RED, lw=3)], [words], loc="outside upper center")
    axes.margins(0.05)
    axes.set_aspect("equal")
    axes.set_axis_off()


def draw_durations(result: Evaluation, figure: Figure) -> None:
    curves, year = result.details["flow_durations"], result.details["hours"]
    limits = {corridor.corridor: corridor.limit_mw for corridor in result.corridors}
    for place, (name, mw) in enumerate(curves.items()):
        axes = figure.add_subplot((len(curves) + 2) // 3, min(len(curves), 3), place + 1)
        axes.plot(np.linspace(0, year, len(mw)), mw, color=BLUE, zorder=3)
        axes.axhline(0, color=INK, lw=0.5)
        for side in {np.sign(max(mw)), np.sign(min(mw))} - {0} if limits[name] else ():
            axes.axhline(side * limits[name], color=RED, ls="--", lw=1)
        axes.set(title=printable(name), xlim=(0, year), xlabel="Hours above it")
        axes.set_ylabel("" if place % 3 else "Flow (MW)")
        axes.locator_params(nbins=5)
