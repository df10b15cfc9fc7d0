"""The view that `wlbench ui` links to: the latest sweep and its cells, with the main columns."""

import json

from harness.tracking import keys
from harness.tracking.connection import Store

# MLflow's UI keeps a shared view in an experiment's tag. tests/reporting/test_browser.py holds
# it to that; if the format changed, the link would show every run, with a message.
_NAME = "wlbench-latest"
_TAG = f"mlflow.sharedViewState.{_NAME}"
_TAG_WIDTHS = {"backend": 85, "weighting": 135, "status": 70}
_METRICS = ("ess_per_second", "sensitivity", "specificity", "balanced_accuracy", "auc", "brier")
_ORDINAL_METRICS = ("ess_per_second", "accuracy", "balanced_accuracy", "rps")


def save_latest_view(store: Store) -> str:
    """Returns what to add to the query of the experiment's address."""
    client, experiment = store.client, store.experiment_id
    latest = client.search_runs([experiment], "tags.kind = 'sweep'", max_results=1)
    sweep = latest[0].data.tags.get(keys.SWEEP_TAG, "") if latest else ""
    if not sweep.isalnum():
        return ""
    condition = f"tags.`{keys.SWEEP_TAG}` = '{sweep}'"
    logged = {
        key for run in client.search_runs([experiment], condition) for key in run.data.metrics
    }
    wanted = [*_METRICS, *_ORDINAL_METRICS * ("rps" in logged)]
    widths = {f"tags.`{name}`": width for name, width in _TAG_WIDTHS.items()}
    widths |= {f"metrics.`{name}`": 40 + 6 * len(name) for name in wanted if name in logged}
    columns = [*widths, "attributes.`Duration`"]
    view = {
        "searchFilter": condition,
        # In its default order, by time, the UI folds the cells away under their sweep.
        "orderByKey": f"tags.`{keys.POSITION_TAG}`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": columns,
        "columnWidths": widths,
    }
    client.set_experiment_tag(experiment, _TAG, json.dumps(view))
    return f"&viewStateShareKey={_NAME}"
