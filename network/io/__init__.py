"""Reading and writing cases and designs."""
