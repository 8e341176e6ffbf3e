"""Pin maps, drivers, and the loop that wires the core to the pins."""
