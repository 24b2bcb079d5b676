"""Enumeration and the Markov chain: slow, plain, and independent of the engine."""
