"""The pictures that several faults share. They draw on given axes, and never import matplotlib."""
