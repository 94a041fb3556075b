"""Turn a target and old runs into new runs. Nothing here knows any one kind of block.

`fill` is the entry point, and `job` has what the steps share. `pairing` runs the first three steps.

1. `starts` makes a first design: the planner's if every block is free and there are no old runs, or
   else a pairing of the rows that the blocks offer. In a study too large to anneal, `construction`
   pairs those rows instead, with the help of `balancing`.
2. `distinct` pairs the rows anew where runs can repeat, so that as few do as the shares allow.
   `crowding` finds how far shares must give way for that, and `recounting` applies them.
3. `annealing` has the optimiser arrange the free factors, with a penalty on repeats.
4. `mapping` applies the mapped blocks, each in turn, and `arranging` spreads a branch's factors in
   its own runs.
5. `aliasing` keeps the effects of choices apart, in a study with barely enough runs for them.
6. `notices` warns of what gave way. `aims`, `marginals` and `independence` check the study.
7. `order` sorts the runs so that the study can be stopped early. Callers ask for this separately.

`unit_cube` uses `fill` to add runs to a design that has no named factors.
"""
