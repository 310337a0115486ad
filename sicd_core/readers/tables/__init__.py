"""Cells by role, whatever the format."""
