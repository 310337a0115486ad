"""Scoring settings learned from pairs that interviews confirmed or ruled out."""
