"""The BodyMedia armband."""
