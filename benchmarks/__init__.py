"""Measurements that take too long for tests: of speed in `speed`, and of accuracy here."""
