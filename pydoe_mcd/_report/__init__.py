"""Judge a design, and draw it. Nothing here shares code with the constructions."""
