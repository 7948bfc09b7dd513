"""From CSV files, workbooks and DataFrames to columns of values, and back."""
