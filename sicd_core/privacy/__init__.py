"""The audit log, and pseudonyms."""
