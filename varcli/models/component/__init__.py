"""Volatility with a fast and a slow component, and `auto`, which is built from it."""
