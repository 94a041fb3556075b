"""Parse and evaluate expressions, and tell which factors they name. Nothing here samples."""
