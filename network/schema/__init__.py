"""The fields of a case, and its tables as columns of values."""
