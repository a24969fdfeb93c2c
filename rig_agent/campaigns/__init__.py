"""One worker for each campaign: refits and advice."""
