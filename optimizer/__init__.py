"""The model, and the methods that solve and evaluate it."""
