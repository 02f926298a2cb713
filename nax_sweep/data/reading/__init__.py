"""Anyone's file becomes a series: bytes, then a table, then stamped rows, then days or hours."""
