"""Files that any package may write: whole or not at all, and without pickle."""
