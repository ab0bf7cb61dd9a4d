"""A metric against a factor, with Monte Carlo intervals."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from pcsrrr_sim.arrays import Floats
from pcsrrr_sim.report.arrangement import levels_of, split
from pcsrrr_sim.report.figures.parts import caption, chunks, data_of, file_name, with_interval
from pcsrrr_sim.report.figures.picture import Sketch
from pcsrrr_sim.report.figures.theme import add_legend, dashes, log_scale, look, panels, shortened
from pcsrrr_sim.report.view import View

Panel = tuple[str, list[int], Floats]  # its title, places on the axis, and (2, methods, places)


def against(view: View) -> Iterator[Sketch]:
    """The tables' row factor runs along the axis, and their column factor makes panels."""
    layout, methods, names = view.layout, view.results.methods, view.names(True)
    if not (varying := layout.down[::-1] + layout.across + layout.apart):
        return
    along = view.options.against if view.options.against in varying else varying[0]
    others = [name for name in (*layout.apart, *layout.down, *layout.across) if name != along]
    ticks = list(split(view.outcomes, [along]))
    most = 3 * max(int(view.options.figure_width / 2.3), 1)
    for measure in view.plotted:
        pages = [
            (levels, some)
            for levels, part in split(view.outcomes, others[:-1]).items()
            for some in chunks(list(split(part, others[-1:]).items()), most + 1)
        ]
        for number, (levels, some) in enumerate(pages, 1):
            shown: list[Panel] = []
            for title, part in some:
                at = {ticks.index(levels_of(each, [along])): each for each in part}
                found = [[at[k].estimate(measure, m) for k in sorted(at)] for m in methods]
                values = np.array([[(e.mean, e.margin) for e in row] for row in found]).transpose(
                    2, 0, 1
                )
                shown.append((names.title(levels + title), sorted(at), values))
            data = data_of(
                (each, {"method": m, "metric": measure} | with_interval(each.estimate(measure, m)))
                for _, part in some
                for each in part
                for m in methods
            )
            labels = (
                names.factor(along),
                names.metric(measure),
                [names.level(*t[0]) for t in ticks],
            )
            draw = partial(
                _draw, shown, *labels, [*map(names.method, methods)], view.options.figure_width
            )
            plain = view.names()
            text = f"{plain.metric(measure)} against {plain.factor(along)}, with 95% intervals"
            kind = "error" if measure == view.error else "means"
            yield Sketch(
                file_name(view, kind, measure, number), caption(view, text, levels), draw, data
            )


def _draw(
    shown: Sequence[Panel],
    factor: str,
    metric: str,
    ticks: list[str],
    methods: list[str],
    width: float,
) -> Figure:
    figure, axes = panels(len(shown), width, 1.55 if len(shown) > 1 else 2.1, 0.3, sharey=True)
    for ax, (title, places, (means, margins)) in zip(axes, shown, strict=True):
        at = places + 0.12 * ((np.arange(len(methods))[:, None] + 0.5) / len(methods) - 0.5)
        colours = [look(k)["color"] for k in range(len(methods)) for _ in places]
        ax.vlines(
            at.ravel(), (means - margins).ravel(), (means + margins).ravel(), colours, linewidth=0.8
        )
        for k in range(len(methods)):
            ax.plot(at[k], means[k], linestyle=dashes(k), **look(k))
        ax.set_xticks(
            range(len(ticks)),
            [shortened(each, 14) for each in ticks],
            rotation=45 * (len("".join(ticks)) > 36),
        )
        ax.set(title=shortened(title, 100, 50), xlim=(-0.3, len(ticks) - 0.7))
    for ax in axes[-max(int(width / 2.3), 1) :]:
        ax.set_xlabel(shortened(factor, 50))
    log_scale(axes[0], "y", np.hstack([values[0] for *_, values in shown]))
    figure.supylabel(shortened(metric, 50))
    add_legend(figure, methods, lines=True)
    return figure
