"""Text protocols: machines that answer queries, and machines that stream lines."""
