"""The typed settings, and how Hydra's configs, overrides and grids become them."""
