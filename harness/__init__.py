"""All that does not depend on a backend. Internal: the public API is `wlbench`."""
