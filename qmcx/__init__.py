"""qmcx."""
