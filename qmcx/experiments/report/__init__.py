"""Turns logged runs into one HTML page and one CSV file."""
