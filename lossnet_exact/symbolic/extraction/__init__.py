"""One coefficient of an expression: read it, factor it, then eliminate its variables in turn."""
