"""The compiled loops. They check shapes and nothing else, and run without the GIL."""
