"""Judge any design by the definitions. Nothing here is shared with the constructions.

`report` tests the structure (Latin, orthogonal, coupled) and computes the space-filling figures.
`verdict` compares the runs with their *target*, the distribution that they are to follow, and
writes a sentence for each problem.
"""
