"""How well the list is ordered, in cities whose true contacts are known."""

from dataclasses import replace

import pandas as pd

from benchmarks.lab import CITIES, Lab
from benchmarks.measure import Figures
from benchmarks.tables import read_table
from sicd_core.simulation.city import Scenario
from sicd_core.simulation.judging import judge, reliability
from sicd_core.simulation.layout import Architecture
from sicd_core.simulation.phones import Phones

# Each has a setting beyond all that the score was fitted on.
_UNLIKE = {
    "towers": Scenario(
        seed=103, architecture=Architecture(site_metres=22, flats_share=1, most_flats=150)
    ),
    "poor phones": Scenario(
        seed=104, phones=Phones(indoor_accuracy=55, own_bias_metres=15, states_accuracy=False)
    ),
}
_KINDS = ("household", "work", "visit", "venue", "vehicle")


def ranking(lab: Lab) -> list[Figures]:
    """Precision, recall and the score's calibration. A given city needs a truth.csv."""
    if lab.cities == CITIES:
        lab = replace(lab, cities=CITIES | _UNLIKE)
    rows, bands = [], {}
    for name in lab.cities:
        city = lab.city(name, filtered=True)
        _, contacts = city.screen("--formats", "csv")
        truth = read_table(city.fixes.with_name("truth.csv"))
        quality = judge(contacts, truth)
        high = judge(contacts[contacts["priority"] == "High"], truth)["precision"]
        shares = [quality[measure] for measure in ("average_precision", "first_ten")]
        shares += [high, quality["recall"], *(quality.get(f"recall_{k}", 0) for k in _KINDS)]
        rows.append([f"`{name}`", round(quality["listed_a_case"]), *(f"{s:.2f}" for s in shares)])
        bands[f"`{name}`"] = reliability(contacts, truth)["true"]
    header = ["City", "Pairs listed a case", "Average precision", "True among a case's first ten"]
    header += ["True among High", "Recall", *(f"Recall: {kind}" for kind in _KINDS)]
    shares_by_band = pd.DataFrame(bands).map("{:.2f}".format).replace("nan", "none")
    return [
        Figures("The order of the list", header, rows),
        Figures(
            "The share of pairs that were contacts, by score",
            ["Score", *bands],
            [[f"{max(b.left, 0):g} to {b.right:g}", *row] for b, row in shares_by_band.iterrows()],
        ),
    ]
