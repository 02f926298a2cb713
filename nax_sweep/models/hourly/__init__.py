"""Models of hourly load, for up to a week from a midnight."""
