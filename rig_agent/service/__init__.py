"""The files that make the system start woehler, and start it again: a systemd unit, or a Windows task."""
