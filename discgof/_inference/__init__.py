"""The statistics, their null distribution, and the p-values that follow."""
