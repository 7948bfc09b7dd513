"""Routing a design through its states: the likeliest one by one, and a guided sample of the rest."""
