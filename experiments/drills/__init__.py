"""What-if drills."""
