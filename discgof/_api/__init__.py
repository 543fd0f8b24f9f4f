"""The entry points. Each is a short account of its method, in the steps of the folders below."""
