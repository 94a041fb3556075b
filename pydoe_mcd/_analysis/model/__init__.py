"""The fitted model: an average of a few Gaussian processes, which predicts and draws functions.

`kernel`, `warp` and `process` state one process. `likelihood` and `classifier` fit one, `search`
tries several, and `testing` predicts runs that were left out. `model` is the outcome.
"""
