"""From files to the store: read, filter noise, segment, index, publish."""
