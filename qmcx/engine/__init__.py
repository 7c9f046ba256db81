"""Prepares a run, computes its blocks, and estimates the price."""
