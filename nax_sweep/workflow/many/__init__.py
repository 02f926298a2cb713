"""Sweeps of several series. Each goes through the steps of a single sweep, in its own folder."""
