"""The module that the models stored by 0.1.0 name."""

from harness.tracking.pyfunc import _load_pyfunc as _load_pyfunc
