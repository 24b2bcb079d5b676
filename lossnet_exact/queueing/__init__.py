"""Queueing-loss networks (Kobayashi and Mark, 2002), as problems for the engine."""
