"""The checks of Kleinrock (1961)."""
