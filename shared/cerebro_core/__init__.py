"""What runs unchanged on the board and the host: no I/O, integer maths, the clock passed in."""

__version__ = "0.1.0"
