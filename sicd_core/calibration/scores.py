"""How well a list agrees with the interviews, and how sure one can be of that.

One person's pairs share a phone, a home and an interviewer, so chance is reckoned by person.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sicd_core.base.arrays import Array

SIGNIFICANCE = 0.05

_RECALL_WEIGHT = 4  # β² of the F-score
_Z = 1.959964  # of a 95% interval
_DRAWS = 4000


@dataclass(frozen=True)
class Share:
    """A count out of a total, with the 95% interval of their ratio."""

    count: int
    total: int
    low: float
    high: float

    @property
    def value(self) -> float | None:
        return self.count / self.total if self.total else None


@dataclass(frozen=True)
class Accuracy:
    precision: Share
    recall: Share

    @property
    def score(self) -> float:
        return float(f2(self.recall.count, self.precision.total, self.recall.total))


def f2(hits: Array | int, listed: Array | int, confirmed: Array | int) -> Array:
    """The F-score in which a missed contact costs as much as four needless calls."""
    return np.divide((1 + _RECALL_WEIGHT) * hits, _RECALL_WEIGHT * confirmed + listed)


def accuracy(pairs: pd.DataFrame, listed: pd.Series, seed: int) -> Accuracy:
    """The precision and recall of a list, where `listed` says which of `pairs` are on it."""
    hits, calls, confirmed = _by_person(pairs, listed)
    return Accuracy(_share(hits, calls, seed), _share(hits, confirmed, seed))


def chance_of_gain(pairs: pd.DataFrame, old: pd.Series, new: pd.Series, seed: int) -> float:
    """The p-value of the new list's gain in F2, from swapping the two lists person by person."""
    before, after = _by_person(pairs, old), _by_person(pairs, new)
    swaps = np.random.default_rng(seed).integers(2, size=(_DRAWS, before.shape[1]))
    swaps[0] = 0  # the gain as observed
    moved = (after - before) @ swaps.T
    gains = f2(*after.sum(1, keepdims=True) - moved) - f2(*before.sum(1, keepdims=True) + moved)
    return float(np.mean(gains >= gains[0] - 1e-12))


def chance_of_lower(pairs: pd.DataFrame, old: pd.Series, new: pd.Series, seed: int) -> float:
    """The p-value of the new errors' lower sum, from swapping old and new person by person."""
    gains = (old - new).groupby(pairs["case_person_id"]).sum().to_numpy()
    signs = np.random.default_rng(seed).choice([-1, 1], (_DRAWS, len(gains)))
    signs[0] = 1  # the gain as observed
    return float(np.mean(signs @ gains >= gains.sum() - 1e-12))


def p_value(chance: float) -> str:
    return "p < 0.001" if chance < 0.001 else f"p = {chance:.3f}"


def _by_person(pairs: pd.DataFrame, listed: pd.Series) -> Array:
    """Three rows, of the hits, the listed and the confirmed pairs, and a column for each person."""
    confirmed = pairs["confirmed"]
    counts = pd.concat([confirmed & listed, listed, confirmed], axis=1, ignore_index=True)
    return counts.groupby(pairs["case_person_id"]).sum().to_numpy().T


def _share(counts: Array, totals: Array, seed: int) -> Share:
    """The interval covers a bootstrap over people and Wilson's, which holds at 0 and 1 too."""
    count, total = int(counts.sum()), int(totals.sum())
    if not total:
        return Share(0, 0, 0.0, 1.0)
    middle = count + _Z**2 / 2
    spread = _Z * np.sqrt(count * (total - count) / total + _Z**2 / 4)
    wilson = np.array([middle - spread, middle + spread]) / (total + _Z**2)
    draws = np.random.default_rng(seed).integers(len(counts), size=(_DRAWS, len(counts)))
    above, below = counts[draws].sum(axis=1), totals[draws].sum(axis=1)
    resampled = np.quantile(above[below > 0] / below[below > 0], [0.025, 0.975])
    ends = np.clip([*wilson, *resampled], 0, 1)
    return Share(count, total, float(ends.min()), float(ends.max()))
