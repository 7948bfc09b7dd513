"""Branch and bound over facility plans."""
