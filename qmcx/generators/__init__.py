"""Sequences of points in the unit cube."""
