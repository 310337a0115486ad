"""The soak as a benchmark."""

from collections import Counter

from benchmarks.lab import Lab
from benchmarks.measure import Figures
from benchmarks.peer import WrongResult
from benchmarks.soak.trials import KillTrial, run_trials

KILLS, LANES = 300, 6
_VICTIMS = ("command", "task", "mongod")


def soak(lab: Lab) -> Figures:
    """Random SIGKILLs. After each, a rerun must give an undisturbed run's outcome."""
    return figures_of(run_trials(range(max(round(KILLS * lab.size), 1)), LANES))


def figures_of(trials: list[KillTrial]) -> Figures:
    if faults := [trial for trial in trials if trial.fault]:
        lines = (
            f"Seed {one.seed}, {one.victim} killed in {one.activity} at {one.moment}: {one.fault}"
            for one in faults
        )
        raise WrongResult("\n".join([f"{len(faults)} of {len(trials)} trials failed.", *lines]))
    counts = Counter((trial.activity, trial.victim) for trial in trials)
    rows = [
        [activity, *(counts[activity, victim] for victim in _VICTIMS)]
        for activity in dict.fromkeys(trial.activity for trial in trials)
    ]
    note = f"After each of the {len(trials):,} kills, the outcome equalled an undisturbed run's."
    return Figures("Kills", ["During", "The command", "A task", "mongod"], rows, note)
