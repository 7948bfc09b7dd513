"""What a given design costs."""
