"""How the coordinator plans."""
