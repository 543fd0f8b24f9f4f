"""The input layer: whatever users pass becomes one checked `Sample`."""
