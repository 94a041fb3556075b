"""What users call. Each function or method checks its arguments, and delegates to a lower layer."""
