"""What every layer uses: arguments, messages, types, the result type and compilation."""
