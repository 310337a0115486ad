"""Folders, archives and encodings."""
