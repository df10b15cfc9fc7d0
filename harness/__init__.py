"""All that does not depend on a backend. Internal: the public API is `wlbench`."""

import harness.released  # noqa: F401  Keeps moved names importable.
