"""Only old pickles use this package. They name its modules."""
