"""All that knows MongoDB."""
