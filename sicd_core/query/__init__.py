"""Scoring: the infected rate, exposure, pruning, and the join of cases with candidates."""
