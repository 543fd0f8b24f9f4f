"""Statistics of intervals. They never see a model."""
