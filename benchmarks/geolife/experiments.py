"""The experiments of He et al. (arXiv 2004.06653), on the workload `paper`, under its rule."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from math import ceil, inf

import pandas as pd

from benchmarks import peer
from benchmarks.geolife.charts import draw
from benchmarks.lab import Lab, Workload
from benchmarks.measure import Figures, ratio, timed
from benchmarks.tables import derive, read_table
from sicd_core.model.cases import Case
from sicd_core.pipeline.screening.stages import Algorithm, screen
from sicd_core.settings import Settings

# The label of each experiment, and its values. The paper's defaults are among them.
SWEEPS: dict[str, tuple[str, Sequence[float]]] = {
    "lambda_": ("λ", (0, 0.5, 1)),
    "theta": ("θ", (0.1, 0.5, 0.9)),
    "theta_d": ("θd, metres", (10, 50, 100, 200)),
    "theta_t": ("θt, seconds", (30, 120, 300, 600)),
    "cases": ("Cases, % of all", (20, 60, 100)),
    "sft_resolution": ("SFT resolution", (5, 10, 14, 15, 16, 20)),
    "data": ("Data, % of all", (20, 60, 100)),
}
VARIANTS: dict[str, tuple[Algorithm, bool]] = {
    "IRQ": ("irq", True),
    "IRQ unpruned": ("irq", False),
    "IRJQ": ("irjq", True),
    "IRJQ unpruned": ("irjq", False),
}
_DEFAULTS = {"lambda_": 0.5, "theta": 0.5, "theta_d": 50, "theta_t": 120, "cases": 100, "data": 100}
_IRQ_CASES = 100  # IRQ takes the cases one by one, so a sample tells its time for each
_LEAVES = 16  # for the resolution, which cannot matter while all cases fit in one leaf
_NOISE = 1.15  # a smaller ratio of two times is not taken for a difference


def experiments(lab: Lab) -> list[Figures]:
    """The paper's experiments, with charts in --charts."""
    results = _measure(lab)
    draw(results, {name: label for name, (label, _) in SWEEPS.items()}, lab.charts)
    rows = [
        [
            SWEEPS[name][0],
            f"{value:g}",
            *(f"{row[v]:.3f}" if pd.notna(row[v]) else "" for v in VARIANTS),
            f"{row['pruned']:.0%}",
            f"{row['recall']:.1%}",
            int(row["pairs"]),
        ]
        for (name, value), row in results.iterrows()
    ]
    return [
        Figures(
            "The paper's experiments on `paper`, in milliseconds a case",
            [
                "Experiment",
                "Value",
                *VARIANTS,
                "Candidates pruned",
                "Cases with a contact",
                "Pairs",
            ],
            rows,
            f"The best of {lab.repeats} turns in a warm process, with `--rule rate`. IRQ runs on a "
            f"sample of up to {_IRQ_CASES} cases. The resolution is tried with about {_LEAVES} "
            "leaves.",
        ),
        _findings(results),
    ]


@dataclass
class _Point:
    """One value of one experiment, and what was measured there."""

    cases: list[Case]
    settings: Settings
    expected: pd.DataFrame
    algorithms: tuple[Algorithm, ...] = ("irq", "irjq")
    results: dict[str, float] = field(default_factory=dict)

    def measure(self, irq_step: int) -> None:
        """Keep each variant's fewest milliseconds a case so far, and what pruned IRJQ found."""
        for variant, (algorithm, prune) in VARIANTS.items():
            if algorithm not in self.algorithms:
                continue
            cases = self.cases[::irq_step] if algorithm == "irq" else self.cases
            settings = self.settings.replace(prune=prune)
            seconds, findings = timed(partial(screen, cases, settings, algorithm))
            theirs = self.expected[self.expected["case_id"].isin(findings.cases["case_id"])]
            pairs = peer.check(theirs, findings.contacts, settings.theta, "rate")
            self.results[variant] = min(seconds * 1000 / len(cases), self.results.get(variant, inf))
            if variant == "IRJQ":
                counts = findings.counts
                self.results |= {
                    "pruned": sum(counts["pruned"].values()) / max(counts["candidates"], 1),
                    "recall": findings.contacts["case_id"].nunique() / len(cases),
                    "pairs": pairs,
                }


def _measure(lab: Lab) -> pd.DataFrame:
    """The points take turns, so that a slow minute of the machine does not look like a finding."""
    with ExitStack() as stores:
        points = dict(_points(lab, stores))
        irq_step = ceil(len(points["cases", 100].cases) / (_IRQ_CASES * lab.size))
        distinct = {id(point): point for point in points.values()}
        for _ in range(lab.repeats):
            for point in distinct.values():
                point.measure(irq_step)
    return pd.DataFrame({place: point.results for place, point in points.items()}).T


def _points(lab: Lab, stores: ExitStack) -> Iterator[tuple[tuple[str, float], _Point]]:
    paper = lab.workload("paper")
    cases, settings = stores.enter_context(paper.warm(rule="rate"))
    default = _Point(cases, settings, paper.answer.pairs)
    leaf_size = screen(cases, settings).cases["fixes"].sum() // _LEAVES + 1

    def point(name: str, value: float) -> _Point:
        if value == _DEFAULTS.get(name):
            return default
        if name == "cases":
            return _Point(cases[: int(len(cases) * value // 100)], settings, default.expected)
        if name == "data":
            folder = stores.enter_context(lab.folder(f"share-{value}"))
            share = Workload(folder / "fixes.parquet", paper.cases, folder)
            expected = _write_share(paper, share, value)
            return _Point(*stores.enter_context(share.warm(rule="rate")), expected)
        changed = settings.replace(**{name: value})
        if name == "sft_resolution":
            return _Point(cases, changed.replace(leaf_size=leaf_size), default.expected, ("irjq",))
        if name == "theta":
            return _Point(cases, changed, default.expected)
        return _Point(
            cases, changed, paper.ask_peer(read_table(paper.cases), **{name: value}).pairs
        )

    return (
        ((name, value), point(name, value))
        for name, (_, values) in SWEEPS.items()
        for value in values
    )


def _write_share(whole: Workload, share: Workload, percent: float) -> pd.DataFrame:
    """Keep the cases and a share of the others. Returns the pairs that remain."""
    query = f"from source where hash(person_id) % 100 < {percent} or person_id in (from cases)"
    derive(whole.fixes, query, share.fixes, cases=read_table(whole.cases)[["person_id"]])
    kept = pd.read_parquet(share.fixes, columns=["person_id"])["person_id"].unique()
    return whole.answer.pairs[whole.answer.pairs["person_id"].isin(kept)]


def _findings(results: pd.DataFrame) -> Figures:
    """Each of the paper's findings as a ratio of times, and the range in which it holds."""
    default = results.loc["theta", 0.5]

    def growth(name: str, variant: str) -> float:
        times = results.loc[name][variant]
        return float(times.iloc[-1] / times.iloc[0])

    lambdas, resolutions = results.loc["lambda_"]["IRJQ"], results.loc["sft_resolution"]["IRJQ"]
    more, same = (_NOISE, inf), (1 / _NOISE, _NOISE)
    claims = {
        "IRJQ is almost ten times as fast as IRQ": (
            "IRQ / IRJQ",
            default["IRQ"] / default["IRJQ"],
            (5, inf),
        ),
        **{
            f"Pruning speeds up {name}": (
                "unpruned / pruned",
                default[f"{name} unpruned"] / default[name],
                more,
            )
            for name in ("IRQ", "IRJQ")
        },
        "λ does not affect IRJQ": ("slowest / fastest", lambdas.max() / lambdas.min(), same),
        "A higher θ speeds up IRJQ": ("lowest θ / highest", 1 / growth("theta", "IRJQ"), more),
        "A longer θt slows IRJQ only slightly": (
            "longest / shortest",
            growth("theta_t", "IRJQ"),
            (same[0], 1.5),
        ),
        **{
            f"{cause} IRQ more than IRJQ": (
                "IRQ's growth / IRJQ's",
                growth(name, "IRQ") / growth(name, "IRJQ"),
                more,
            )
            for name, cause in (
                ("theta_d", "A wider θd slows"),
                ("cases", "More cases slow"),
                ("data", "More data slows"),
            )
        },
        "Resolution 15 is the best": (
            "the best other / 15",
            resolutions.drop(15).min() / resolutions.loc[15],
            more,
        ),
    }
    return Figures(
        "The paper's findings",
        ["Finding", "Ratio of times", "Measured", "Holds here"],
        [
            [claim, meaning, ratio(value, 1), "yes" if low <= value <= high else "no"]
            for claim, (meaning, value, (low, high)) in claims.items()
        ],
        f"Times within {_NOISE - 1:.0%} of each other count as equal.",
    )
