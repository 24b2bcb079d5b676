"""The checks of Kobayashi and Mark (2002)."""
