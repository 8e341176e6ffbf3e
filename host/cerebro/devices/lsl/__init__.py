"""Streams and markers that other programs publish on LSL."""
