"""Linear programmes whose optima are lower bounds on the full distribution."""
