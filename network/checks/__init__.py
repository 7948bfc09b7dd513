"""Whether a case or a design can be used, and what in it may surprise."""
