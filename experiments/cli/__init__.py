"""The `evbnet` command."""
