"""Suspected Infected Crowds Detection."""

__version__ = "0.1.0"
