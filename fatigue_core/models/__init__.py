"""Fatigue models, one to a file, behind the protocol in `fatigue_core.fitted`."""
