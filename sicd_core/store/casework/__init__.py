"""What investigators record: cases, outcomes, names and places."""
