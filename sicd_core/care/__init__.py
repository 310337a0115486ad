"""Looking after the store: checks, backup, export, retention and erasure."""
