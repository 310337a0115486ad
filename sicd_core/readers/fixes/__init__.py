"""Location tables as valid fixes."""
