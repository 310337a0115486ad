"""What the words of a heading mean, in the main languages."""
