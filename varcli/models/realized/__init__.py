"""Realized GARCH: volatility follows a realised measure, or the daily range."""
