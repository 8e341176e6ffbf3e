"""The host's side of the board: the link client and flashing."""
