"""Compiled loops that several parts share. Inner loops run across points, so they vectorize."""
