"""Known orthogonal arrays, and the matrices that they are made from."""
