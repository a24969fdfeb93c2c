"""Virtual specimens and machines, served over real sockets and serial lines."""
