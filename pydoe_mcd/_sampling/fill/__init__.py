"""Turn a target and old runs into new runs. Nothing here knows any one kind of block.

1. `starts`: the planner's design if every block is free, or else the rows that the blocks offer.
   In a large study, `construction` pairs those for good, and nothing is annealed.
2. `distinct`: where runs could repeat, the start is paired so that as few do as the shares allow.
3. `annealing`: the optimiser arranges the free factors, and pays for any repeat that it adds.
4. `mapping`: the mapped blocks apply, each in turn. `pairing` has the three steps above.
5. `notices`: warnings tell what gave way. `aims` checks the target's on the whole study.
6. `order`: fronts that want it put the rows in an order that can be stopped early.
"""
