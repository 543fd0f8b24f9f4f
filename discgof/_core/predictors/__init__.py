"""The index of each row, and its gradient."""
