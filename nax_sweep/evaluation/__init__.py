"""A forecast and the actual load become scores, tests, backtests and risk."""
