"""Telling closed eyes from open ones. Closed eyes are not drowsiness."""
