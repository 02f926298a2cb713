"""The Python interface to the workflow: keywords in, results out."""
