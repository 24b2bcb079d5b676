"""Generating functions, their coefficients, and the expansions of Kogan and Mitra."""

__all__: list[str] = []
