"""Emotiv EPOC, EPOC+ and EPOC X."""
