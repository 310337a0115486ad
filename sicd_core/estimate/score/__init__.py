"""The contact score."""
