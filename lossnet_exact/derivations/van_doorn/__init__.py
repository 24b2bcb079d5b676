"""The checks of van Doorn (1983)."""
