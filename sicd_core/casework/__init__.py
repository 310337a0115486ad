"""What investigators record: the outcomes of calls, the directory and named places."""
