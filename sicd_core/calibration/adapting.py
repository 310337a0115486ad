"""Adapt the contact score to what calls found, by a shift and a slope of its log odds (Platt).

The order of the pairs stays. What changes is who passes the scores for listing, a call and High.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sicd_core.base.arrays import Array
from sicd_core.calibration.scores import SIGNIFICANCE, chance_of_lower, p_value
from sicd_core.calibration.search import PAIR
from sicd_core.calibration.split import HELD_OUT, SEARCH, describe, require_enough, split
from sicd_core.estimate.score.forest import DECIMALS, from_log_odds
from sicd_core.model.cases import Case
from sicd_core.pipeline.screening.stages import screen
from sicd_core.settings import CONFIG_FILE, Settings

_AS_FITTED = np.array([0.0, 1.0])
_PULL = 2.0  # towards that, so that a few outcomes cannot move the score far
_LIMITS = ([-10, 0.05], [10, 10])
_NEWTON_STEPS = 50


@dataclass(frozen=True)
class Adaptation:
    """`pairs` has confirmed, part, and the `current` and the `found` score of each."""

    current: Settings
    found: Settings
    pairs: pd.DataFrame
    chance: float  # the p-value of the gain on the held-out cases
    unscored: int  # confirmed pairs that were never near for long enough

    @property
    def is_better(self) -> bool:
        return self.chance < SIGNIFICANCE

    def summary(self) -> list[str]:
        held_out = self.pairs[self.pairs["part"] == HELD_OUT]
        true, sides = held_out["confirmed"], {"current": self.current, "found": self.found}
        columns = [
            [
                side.capitalize(),
                f"{settings.score_shift:g}",
                f"{settings.score_slope:g}",
                f"{held_out[side].mean():.3f}",
                f"{((held_out[side] - true) ** 2).mean():.3f}",
                f"{(held_out[side][true] >= settings.call_score).mean():.3f}",
            ]
            for side, settings in sides.items()
        ]
        labels = ["", "score_shift", "score_slope", "Held-out mean score", "Held-out squared error"]
        lines = [
            f"The contact score, fitted to {describe(self.pairs[self.pairs['part'] == SEARCH])}.",
            f"Held out: {describe(held_out)}, so {true.mean():.3f} were contacts.",
            "",
            *map("{:<31}{:<23}{}".format, [*labels, "Held-out contacts called"], *columns),
            f"For the lower error, {p_value(self.chance)}.",
        ]
        if self.unscored:
            lines.append(f"{self.unscored:,} confirmed pair(s) have no score, and are not used.")
        if not self.is_better:
            return [*lines, "", "Keep the current score: any gain may be chance."]
        return [
            *lines,
            "",
            f"Adopt the score found. In {self.found.home / CONFIG_FILE}:",
            f"  score_shift = {self.found.score_shift:g}",
            f"  score_slope = {self.found.score_slope:g}",
        ]


def adapt_score(
    cases: Sequence[Case], pairs: pd.DataFrame, settings: Settings, seed: int
) -> Adaptation:
    """`pairs` has case_id, person_id, case_person_id and confirmed."""
    named = set(pairs["case_id"])
    plain = settings.replace(generations=1, min_score=0, score_shift=0, score_slope=1)
    contacts = screen([case for case in cases if case.case_id in named], plain).contacts
    scored = pairs[[*PAIR, "case_person_id", "confirmed"]].merge(contacts[[*PAIR, "contact_score"]])
    scored["part"] = split(scored, seed)
    require_enough(scored, ["Only pairs that were near for long enough have a score."])
    chances = scored["contact_score"].to_numpy().clip(10**-DECIMALS, 1 - 10**-DECIMALS)
    odds, seen = np.log(chances / (1 - chances)), (scored["part"] == SEARCH).to_numpy()
    shift, slope = fit_log_odds(odds[seen], scored["confirmed"].to_numpy(bool)[seen])
    scored["current"] = from_log_odds(settings.score_shift + settings.score_slope * odds)
    scored["found"] = from_log_odds(shift + slope * odds)
    held_out = scored[scored["part"] == HELD_OUT]
    old, new = ((held_out[side] - held_out["confirmed"]) ** 2 for side in ("current", "found"))
    return Adaptation(
        settings,
        settings.replace(score_shift=shift, score_slope=slope),
        scored,
        chance_of_lower(held_out, old, new, seed),
        int(pairs["confirmed"].sum() - scored["confirmed"].sum()),
    )


def fit_log_odds(odds: Array, true: Array) -> tuple[float, float]:
    """The shift and slope of a logistic regression, to two decimals."""
    design, weights = np.column_stack([np.ones(len(odds)), odds]), _AS_FITTED.copy()
    for _ in range(_NEWTON_STEPS):
        chance = 1 / (1 + np.exp(-np.clip(design @ weights, -30, 30)))
        gradient = design.T @ (chance - true) + _PULL * (weights - _AS_FITTED)
        curvature = design.T * (chance * (1 - chance)) @ design + _PULL * np.eye(2)
        step = np.linalg.solve(curvature, gradient)
        weights -= step / max(np.abs(step).max() / 0.5, 1)  # a long step may overshoot
    shift, slope = np.clip(weights, *_LIMITS).round(2).tolist()
    return shift, slope
