"""From cases to findings: plan the SFT, join each leaf, merge."""
