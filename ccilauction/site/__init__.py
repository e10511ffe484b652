"""Settings and entry points: what ties the other packages into one server."""
