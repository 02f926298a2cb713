"""Hydra looks for sweepers under `hydra_plugins`."""
