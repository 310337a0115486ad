"""Which column of a location table plays which role."""
