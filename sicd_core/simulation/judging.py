"""How well a list of pairs, ordered by contact score, agrees with the true contacts."""

import numpy as np
import pandas as pd

_PAIR = ["case_id", "person_id"]
_BANDS = [0, 0.05, 0.2, 0.4, 0.6, 0.8, 1]


def judge(listed: pd.DataFrame, truth: pd.DataFrame) -> dict[str, float]:
    """`truth` has a row with a `kind` for each true contact."""
    ranked = _marked(listed, truth).sort_values(["contact_score", "person_id"], ascending=[0, 1])
    true = ranked["true"].to_numpy()
    precision_so_far = np.cumsum(true) / np.arange(1, len(true) + 1)
    found = ranked["kind"].value_counts()
    return {
        "average_precision": precision_so_far[true].sum() / len(truth),
        "first_ten": ranked.groupby("case_id").head(10)["true"].mean(),
        "precision": ranked["true"].mean(),
        "recall": true.sum() / len(truth),
        "listed_a_case": len(true) / max(truth["case_id"].nunique(), 1),
        **{
            f"recall_{kind}": found.get(kind, 0) / count
            for kind, count in truth["kind"].value_counts().sort_index().items()
        },
    }


def reliability(listed: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    """For each band of the score: its pairs, their mean score, and the share that is true."""
    marked = _marked(listed, truth)
    bands = marked.groupby(pd.cut(marked["contact_score"], _BANDS, include_lowest=True))
    return bands.agg(pairs=("true", "size"), score=("contact_score", "mean"), true=("true", "mean"))


def _marked(listed: pd.DataFrame, truth: pd.DataFrame) -> pd.DataFrame:
    marked = listed[[*_PAIR, "contact_score"]].merge(truth[[*_PAIR, "kind"]], how="left")
    return marked.assign(true=marked["kind"].notna())
