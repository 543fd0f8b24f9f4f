"""`diagnose`: directed checks, their joint calibration, and what they say in words."""
