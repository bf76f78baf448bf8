"""One result's event study."""

from matplotlib.figure import Figure

from dynsel.results.plots import drawing
from dynsel.results.tables import Tables


def event_study_figure(result: Tables, bands: bool, interactive: bool = False) -> Figure:
    with drawing.journal_style():
        figure = drawing.new_figure(5, 3.2, interactive)
        axes, path = figure.subplots(), result.event_study(bands)
        level = f"{result.level * 100:g}%"
        drawing.prepare(axes, path)
        if bands:
            drawing.draw_simultaneous(axes, path, drawing.PROPOSED)
            drawing.add_interval_legend(figure, result.level)
        else:
            drawing.draw_band(axes, path, drawing.PROPOSED)
        label = "ATT" if bands else f"ATT, with {level} interval"
        axes.set(title=result.method, xlabel="Event time", ylabel=label)
        if result.synthetic:
            drawing.mark_synthetic(figure)
    return figure
