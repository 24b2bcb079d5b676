"""The ways to multiply operands and sum a variable out, each with its adjoint and its cost."""
