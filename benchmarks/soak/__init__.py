"""Kill sicd at random, run it again, and compare. docs/developer/soak.md has the method."""
