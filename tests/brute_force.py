"""The definitions, written as plainly as possible and sharing no code with the product."""

import numpy as np
import pandas as pd

DAY = 86_400


def metres(lon1, lat1, lon2, lat2):
    lon1, lat1, lon2, lat2 = map(np.radians, (lon1, lat1, lon2, lat2))
    h = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return 2 * 6_371_008.8 * np.arcsin(np.sqrt(h))


def tracks_of(fixes):
    """Each person's rows of (time, longitude, latitude), one a second."""
    fixes = fixes.assign(t=fixes["timestamp"].dt.as_unit("s").astype("int64"))
    fixes = fixes.sort_values(["t", "latitude", "longitude"]).drop_duplicates(["person_id", "t"])
    return {
        person: rows[["t", "longitude", "latitude"]].to_numpy()
        for person, rows in fixes.groupby("person_id")
    }


def segments_of(track, most_metres=200, most_seconds=1800):
    segments = []
    for i, (t, lon, lat) in enumerate(track):
        open_one = track[segments[-1]] if segments else None
        if (
            segments
            and t - open_one[0, 0] <= most_seconds
            and t // DAY == open_one[0, 0] // DAY
            and (metres(lon, lat, open_one[:, 1], open_one[:, 2]) <= most_metres).all()
        ):
            segments[-1].append(i)
        else:
            segments.append([i])
    return segments


def score(own, segments, other, theta_d, theta_t, lambda_):
    apart = metres(own[:, 1, None], own[:, 2, None], other[:, 1], other[:, 2])
    delay = np.abs(own[:, 0, None] - other[:, 0])
    near = (apart <= theta_d) & (delay <= theta_t)
    if not near.any():
        return None
    closeness = lambda_ * np.exp(-apart / theta_d) + (1 - lambda_) * np.exp(-delay / theta_t)
    correlation, matched, t = (closeness * near).max(axis=1), near.any(axis=1), own[:, 0]
    spans = np.array([t[rows[-1]] - t[rows[0]] + 1 for rows in segments])
    rate = spans @ [correlation[rows].mean() for rows in segments] / spans.sum()
    exposed = matched[:-1] & matched[1:] & (np.diff(t) <= 900)
    starts, ends = t[:-1][exposed], t[1:][exposed]
    days = [(np.clip(ends, s, s + DAY) - np.clip(starts, s, s + DAY)).sum() for s in starts]
    return rate, (ends - starts).sum() / 60, max(days, default=0) / 60, *t[matched][[0, -1]]


def contacts(fixes, cases, rule, theta, min_minutes, theta_d, theta_t, lambda_, top_k=None):
    tracks, rows = tracks_of(fixes), []
    for case in cases:
        own = tracks[case.person_id]
        own = own[(own[:, 0] >= (case.start or 0)) & (own[:, 0] < (case.end or np.inf))]
        segments = segments_of(own)
        for person, other in tracks.items():
            scores = score(own, segments, other, theta_d, theta_t, lambda_)
            if scores and person != case.person_id:
                rows.append((case.case_id, person, *scores))
    columns = ["infected_rate", "exposure_minutes", "peak_24h_minutes", "first", "last"]
    pairs = pd.DataFrame(rows, columns=["case_id", "person_id", *columns])
    pairs["infected_rate"] = pairs["infected_rate"].astype(float).round(12)
    if top_k:
        pairs = pairs.sort_values(["infected_rate", "person_id"], ascending=[False, True])
        pairs = pairs.groupby("case_id").head(top_k)
    else:
        by_rate, by_time = pairs["infected_rate"] > theta, pairs["peak_24h_minutes"] >= min_minutes
        pairs = pairs[{"rate": by_rate, "exposure": by_time, "either": by_rate | by_time}[rule]]
    return pairs.sort_values(["case_id", "person_id"], ignore_index=True)
