"""What the user stated: factors, and the rules that tie them. Nothing here samples a design."""
