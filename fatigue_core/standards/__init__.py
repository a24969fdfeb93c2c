"""The evaluations and design curves of standards, one standard to a file."""
