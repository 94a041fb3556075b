"""Judge any design by the definitions. Nothing here is shared with the constructions."""
