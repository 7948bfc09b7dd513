"""What report.html says about each kind of result."""
