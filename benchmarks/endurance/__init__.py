"""Whether sicd stays right through a long run of nights, and through kills."""
