"""Fit a finished figure to a journal's column, and write it."""
