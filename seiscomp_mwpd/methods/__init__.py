"""The measuring methods, as pure functions on arrays."""
