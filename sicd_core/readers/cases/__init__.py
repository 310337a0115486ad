"""Case lists and other small tables."""
