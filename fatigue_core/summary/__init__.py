"""What is said about a fit: its table of strengths, curve shapes, survivors and JSON."""
