from hypothesis import given
from hypothesis import strategies as st
from mlflow.utils.validation import _validate_metric_name

from harness.tracking.keys import safe_key


@given(st.lists(st.text(max_size=80) | st.text("ax:./ _", max_size=6), unique=True, max_size=20))
def test_keys_are_valid_and_distinct(names):
    assert len({safe_key(name) for name in names}) == len(names)
    for name in names:
        _validate_metric_name(f"posterior/beta/{safe_key(name)}/mean")
