"""Where runs fail: `search` finds a region of logistic models, and `description` words it."""
