"""The experiments as two sheets of charts."""

from pathlib import Path
from typing import Any

import matplotlib
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#555555"  # told apart with any colour vision
_SHEETS = {
    "time": (
        "Milliseconds a case",
        {
            "IRQ": ("IRQ", _ORANGE, "o-"),
            "IRQ unpruned": ("IRQ, unpruned", _ORANGE, "x--"),
            "IRJQ": ("IRJQ", _BLUE, "o-"),
            "IRJQ unpruned": ("IRJQ, unpruned", _BLUE, "x--"),
        },
    ),
    "results": (
        "Share",
        {
            "pruned": ("Candidates pruned", _GREY, "s--"),
            "recall": ("Cases with a contact", _BLUE, "o-"),
        },
    ),
}
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "sicd",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def draw(results: pd.DataFrame, labels: dict[str, str], folder: Path) -> None:
    """`results` has a row for each experiment and value."""
    folder.mkdir(parents=True, exist_ok=True)
    for sheet, (unit, lines) in _SHEETS.items():
        with matplotlib.rc_context(_STYLE):
            figure = Figure(figsize=(10, 5), layout="constrained")
            *panels, spare = figure.subplots(2, 4, sharey=True).flat
            for axes, (name, label) in zip(panels, labels.items(), strict=True):
                rows = results.loc[name]
                for column, (legend, colour, style) in lines.items():
                    axes.plot(rows.index, rows[column], style, color=colour, label=legend, ms=4)
                axes.set_xlabel(label)
                axes.grid(axis="y", alpha=0.3)
            first = panels[0]
            if sheet == "time":
                first.set_yscale("log")
                first.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
                first.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
                first.yaxis.set_minor_formatter(NullFormatter())
            else:
                first.set_ylim(-0.03, 1.03)
                first.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0%}"))
            figure.supylabel(unit)
            spare.axis("off")
            spare.legend(*first.get_legend_handles_labels(), loc="center", frameon=False)
            figure.savefig(folder / f"experiments-{sheet}.svg", metadata={"Date": None})
