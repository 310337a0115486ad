"""Which pairs the search may see, and which are held out to judge it."""

import numpy as np
import pandas as pd

from sicd_core.base.errors import InputError

SEARCH, HELD_OUT, LEFT_OUT = "search", "held out", "left out"

# In each half. With fewer than five people, no gain can be told from chance.
_FEWEST_PEOPLE, _FEWEST_PAIRS = 5, 10


def split(pairs: pd.DataFrame, seed: int) -> pd.Series:
    """The part of each pair. All cases of one person fall in the same half."""
    ill, met = pairs["case_person_id"], pairs["person_id"]
    people = pd.DataFrame({"ruled_out": ~pairs["confirmed"], "confirmed": pairs["confirmed"]})
    people = people.groupby(ill).sum()
    # People with like counts are coupled, and a coin says which of the two is held out.
    rng = np.random.default_rng(seed)
    order = np.lexsort((rng.random(len(people)), people["confirmed"], people["ruled_out"]))
    couple, side = np.divmod(np.arange(len(people)), 2)
    held_out = ill.isin(people.index[order[side == rng.integers(2, size=len(people))[couple]]])
    # Where two cases name each other, the search must not see a held-out meeting from its far side.
    hidden = pd.MultiIndex.from_arrays([ill[held_out], met[held_out]])
    mirrored = pd.MultiIndex.from_arrays([met, ill]).isin(hidden)
    return pd.Series(np.select([held_out, mirrored], [HELD_OUT, LEFT_OUT], SEARCH), pairs.index)


def require_enough(pairs: pd.DataFrame, notes: list[str]) -> None:
    """Refuse halves that are too small. `notes` tell why some rows were not used."""
    halves = [pairs[pairs["part"] == part] for part in (SEARCH, HELD_OUT)]
    counts = [census(half) for half in halves]
    if all(min(kinds) >= _FEWEST_PAIRS and people >= _FEWEST_PEOPLE for *kinds, people in counts):
        return
    raise InputError(
        f"Too few examples to calibrate. The half to search has {describe(halves[0])}; the half to "
        f"hold out has {describe(halves[1])}. Each needs at least {_FEWEST_PAIRS} confirmed and "
        f"{_FEWEST_PAIRS} ruled-out pairs, of {_FEWEST_PEOPLE} people. Keep the current settings "
        "until more cases have been interviewed." + "".join(f"\n{note}" for note in notes)
    )


def census(pairs: pd.DataFrame) -> tuple[int, int, int]:
    """The confirmed pairs, the ruled-out pairs, and the people whose cases they belong to."""
    confirmed = int(pairs["confirmed"].sum())
    return confirmed, len(pairs) - confirmed, pairs["case_person_id"].nunique()


def describe(pairs: pd.DataFrame) -> str:
    return "{:,} confirmed and {:,} ruled-out pairs, of {:,} people".format(*census(pairs))
