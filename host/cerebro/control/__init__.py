"""Hands-free input: gestures become switches, and head turns a pointer."""
