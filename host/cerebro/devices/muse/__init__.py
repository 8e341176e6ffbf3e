"""Muse 2016, Muse 2, Muse S and Muse S Athena."""
