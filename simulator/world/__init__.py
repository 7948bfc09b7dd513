"""What happens to a network in a run: its rules, its luck and its drill."""
