"""Decomposers: signals in, modes out, with the residue last."""
