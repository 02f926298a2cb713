"""A series becomes a forecast. TensorFlow is imported only here, and only to train."""
