"""The kinds of block. A block is a set of factors that rules tie to each other and to no others."""
