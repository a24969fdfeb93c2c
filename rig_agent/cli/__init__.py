"""The `woehler` command: a thin skin on the libraries, one module for each group of commands."""
