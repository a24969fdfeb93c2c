"""Log files that grow while the machine runs."""
