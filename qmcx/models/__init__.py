"""Models of asset prices."""
