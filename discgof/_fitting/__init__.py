"""From a checked sample to a fitted model, and to the engine that replicates it."""
