"""The distribution of one row given its indexes: derivatives, intervals and draws."""
