"""The Melon headband."""
