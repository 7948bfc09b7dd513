"""A design's weak points."""
