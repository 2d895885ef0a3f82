"""Expected values over weighted states, with their units and their errors."""
