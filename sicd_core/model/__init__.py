"""Fixes, tracks, cases, findings and distance: what the other packages pass to each other."""
