"""Several random effects around any family, by Laplace's approximation."""
