"""Connections to machines, each described by a profile."""
