"""The machines' side of each protocol. It shares no code with the drivers, so as to check them."""
