"""From fixes as given to clean fixes and segments."""
