"""From a target to runs: `blocks` splits the factors, and `fill` pairs the blocks' rows."""
