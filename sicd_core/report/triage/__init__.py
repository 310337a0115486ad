"""From findings to a list that a team can work through: whom to call, why, and whom to notify."""
