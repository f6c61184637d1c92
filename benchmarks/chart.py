"""The ratios of a run, as one picture."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.measure import OURS, Timing

_MARKS = {"Ladybug": "o", "DuckDB": "s", "SciPy": "^", "NetworkX": "D"}


def chart(timings: list[Timing], file: Path) -> None:
    rows = [each for each in timings if {OURS, "Ladybug"} <= each.seconds.keys()]
    figure = Figure(figsize=(9, 1.2 + 0.32 * len(rows)), layout="tight")
    axes = figure.subplots()
    for name, mark in _MARKS.items():
        ratios = [np.median(x.seconds.get(name, np.nan)) / np.median(x.seconds[OURS]) for x in rows]
        axes.plot(ratios, range(len(rows)), mark, label=name)
    axes.axvline(1, color="black")
    axes.set(xscale="log", xlabel="time as a multiple of traverse's: to the right, traverse wins")
    axes.set_yticks(range(len(rows)), [each.work for each in rows])
    axes.xaxis.set_major_formatter("{x:g}")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=len(_MARKS), frameon=False)
    figure.savefig(file)
