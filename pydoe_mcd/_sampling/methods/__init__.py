"""The numerical methods that blocks use. None of them knows of blocks or constraints."""
