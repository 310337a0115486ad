"""Dates, times of day and zones."""
