"""From results to findings. Start with `analyze`."""
