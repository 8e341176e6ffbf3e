"""Checks the TENS guard against its table: a rig, a random driver and an independent judge."""
