"""Simulated people whose true contacts are known."""
