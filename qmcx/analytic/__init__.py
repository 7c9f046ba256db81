"""Closed forms and exact measures."""
