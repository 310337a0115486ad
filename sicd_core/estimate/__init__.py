"""Beyond the paper: shared stays and rides, and the contact score."""
