"""Scoring a run, summing it up and storing it."""
