"""The fronts for named factors. `choice`, `factors` and `labels` are for pickles of 0.2.0."""
