"""Headsets: each a pure decoder and a thin driver."""
