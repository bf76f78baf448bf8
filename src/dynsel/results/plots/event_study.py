"""One result's event study."""

from matplotlib.figure import Figure

from dynsel.results.methods import ADJUSTED
from dynsel.results.plots import drawing
from dynsel.results.tables import Tables


def event_study_figure(result: Tables, bands: bool, interactive: bool = False) -> Figure:
    with drawing.journal_style():
        figure = drawing.new_figure(5, 3.2, interactive)
        axes, path = figure.subplots(), result.event_study(bands)
        level = f"{result.level * 100:g}%"
        style = drawing.ADJUSTED if result.method == ADJUSTED else drawing.PROPOSED
        drawing.prepare(axes, path)
        if bands:
            drawing.draw_simultaneous(axes, path, style)
            drawing.add_interval_legend(figure, result.level, style)
        else:
            drawing.draw_band(axes, path, style)
        label = "ATT" if bands else f"ATT, with {level} interval"
        axes.set(title=result.method, xlabel="Event time", ylabel=label)
        if result.synthetic:
            drawing.mark_synthetic(figure)
    return figure
