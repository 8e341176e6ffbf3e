"""The virtual board and virtual devices."""
