"""The oddball experiment, from tones to a verdict on the response."""
