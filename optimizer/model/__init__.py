"""The Pyomo model, and its compiled rows."""
