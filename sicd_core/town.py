"""The first release's manual has users import the simulated town from here."""

from sicd_core.simulation.town import Town, simulate_town

__all__ = ["Town", "simulate_town"]
