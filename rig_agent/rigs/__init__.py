"""One worker for each rig: polling, the active run, starting and stopping, and recovery."""
