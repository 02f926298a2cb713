"""The records that commands return, and how their numbers are written."""
