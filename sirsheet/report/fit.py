"""The report of a fit."""

import math

import numpy as np
from matplotlib.colors import LinearSegmentedColormap

from sirsheet.analysis.fitting.fit import Fit
from sirsheet.analysis.fitting.views import Curve, Landscape
from sirsheet.base.numbers import readable
from sirsheet.base.palette import ACCENT, CURVES, INK, MUTED, compartment_colours
from sirsheet.report.figures import DASHES, Key, Plot, amount_label, plotting, time_label
from sirsheet.report.model_section import model_section
from sirsheet.report.page import render
from sirsheet.steps.table import Floats

_MOST_ROWS = 120
_MOST_MARKERS = 400  # for each compartment
_SHADES = LinearSegmentedColormap.from_list("loss", ["#FFFFFF", "#8FBBDD"])


def fit_page(fit: Fit, curve: Curve, landscape: Landscape, command: str) -> str:
    observed = fit.observed
    rows = zip(observed.times[:_MOST_ROWS], observed.values, fit.predicted, fit.residuals, strict=False)
    return render(
        "fit.html",
        fit=fit,
        curves=curves_plot(fit, curve, "The data and the fitted curves"),
        residuals=_residuals(fit),
        landscape=_landscape(fit, landscape),
        rows=[(t, list(zip(*columns, strict=True))) for t, *columns in rows],
        thinned=len(observed.times) > _MOST_MARKERS,
        decimals=max(0, 4 - math.floor(math.log10(observed.size))),
        section=model_section(fit.scenario),
        command=command,
    )


def curves_plot(fit: Fit, curve: Curve, title: str) -> Plot:
    scenario, names = fit.scenario, fit.scenario.model.names
    colours = compartment_colours(names)
    with plotting(title, time_label(scenario), amount_label(", ".join(fit.observed.names), scenario)) as plot:
        for index, name in enumerate(fit.observed.names):
            key = Key(f"{name}, model", colours[name], DASHES[index % len(DASHES)])
            plot.line(curve.times, curve.states[:, names.index(name)], key)
            _points(plot, *fit.observed.series(name), Key(f"{name}, observed", colours[name], width=0, marker=True))
    return plot


def _points(plot: Plot, x: Floats, y: Floats, key: Key) -> None:
    stride = -(-len(x) // _MOST_MARKERS)
    plot.line(x[::stride], y[::stride], key, markersize=5.5 if len(x) < 60 else 3, markeredgewidth=0)


def _residuals(fit: Fit) -> Plot:
    scenario, observed = fit.scenario, fit.observed
    colours = compartment_colours(scenario.model.names)
    with plotting("Residuals", time_label(scenario), amount_label("Observed − model", scenario)) as plot:
        plot.axes.axhline(0, color=MUTED, linewidth=1)
        for column, name in enumerate(observed.names):
            times, residuals = observed.series(name)[0], fit.residuals[observed.present[:, column], column]
            if len(times) < 60:
                plot.line(times, residuals, Key("", colours[name], DASHES[column % len(DASHES)], 0.8))
            _points(plot, times, residuals, Key(name, colours[name], width=0, marker=True))
    return plot


def _landscape(fit: Fit, landscape: Landscape) -> Plot:
    labels = [each.cell.symbol + (f" ({each.cell.unit})" if each.cell.unit else "") for each in fit.problem.unknowns]
    best, losses = Key("The estimate", CURVES[1], width=0, marker=True), np.ma.masked_invalid(landscape.losses)
    total = fit.problem.loss.total.capitalize()
    with plotting("The loss around the estimate", labels[0], labels[1] if len(labels) > 1 else total) as plot:
        if len(landscape.axes) == 1:
            plot.line(landscape.axes[0], losses.filled(np.nan), Key("", ACCENT))
            plot.line(fit.best[:1], np.array([fit.loss]), best, markersize=8)
            return plot
        lowest = max(fit.loss, float(losses.max() or 0) / 3000)
        if losses.count() and losses.max() > 1.01 * lowest:
            levels = sorted({float(f"{each:.2g}") for each in np.geomspace(lowest, losses.max(), 8)[1:-1]})
            shades = _SHADES(np.linspace(0, 1, len(levels) + 1))
            plot.axes.contourf(*landscape.axes, losses.T, [-1, *levels, 2 * losses.max()], colors=shades)
            lines = plot.axes.contour(*landscape.axes, losses.T, levels, colors=ACCENT, linewidths=0.6)
            plot.axes.clabel(lines, fmt=lambda value: readable(value, 2), fontsize=9, colors=INK)
            plot.axes.grid(visible=False)
        plot.line(fit.best[:1], fit.best[1:2], best, markersize=7)
    return plot
