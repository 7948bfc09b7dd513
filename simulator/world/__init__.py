"""What happens to a network in a run: its rules, its random failures and its drill."""
