"""The checks of Kogan (1989), and of Mitra's expansion in it."""
