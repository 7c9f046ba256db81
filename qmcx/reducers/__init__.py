"""Variance reducers."""
