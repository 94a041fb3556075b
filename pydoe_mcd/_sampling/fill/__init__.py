"""Turn a target and old runs into new runs. Nothing here knows any one kind of block.

`fill` is the entry point, and `job` has what the steps share. `pairing` runs the first three steps.

1. `starts` makes a first design: the planner's if every block is free and there are no old runs, or
   else a pairing of the rows that the blocks offer. In a study too large to anneal, `construction`
   pairs those rows instead, with the help of `balancing` and `clearance`.
2. `distinct` pairs the rows anew where runs can repeat, so that as few do as the shares allow.
3. `annealing` has the optimiser arrange the free factors, with a penalty on repeats.
4. `mapping` applies the mapped blocks, each in turn. If `waves` then sees a pattern between
   independent factors, the steps so far are repeated.
5. `notices` warns of what gave way. `aims` and `marginals` check the study against its aims.
6. `order` sorts the runs so that the study can be stopped early. Callers ask for this separately.

`unit_cube` uses `fill` to add runs to a design that has no named factors.
"""
