"""The view that `wlbench ui` links to: the latest sweep's cells, with the columns that matter."""

import json

from harness.tracking import keys
from harness.tracking.connection import Store

# MLflow's UI keeps a shared view in an experiment's tag. tests/reporting/test_browser.py holds
# it to that; if the format changed, the link would show every run, with a message.
_NAME = "wlbench-latest"
_TAG = f"mlflow.sharedViewState.{_NAME}"
_TAGS = ("backend", "weighting", "status")
_METRICS = ("ess_per_second", "sensitivity", "specificity", "balanced_accuracy", "auc", "brier")
_ORDINAL_METRICS = ("ess_per_second", "accuracy", "balanced_accuracy", "rps")


def save_latest_view(store: Store) -> str:
    """Returns what to add to the query of the experiment's address."""
    client, experiment = store.client, store.experiment_id
    latest = client.search_runs([experiment], "tags.kind = 'sweep'", max_results=1)
    if not latest:
        return ""
    condition = f"tags.`mlflow.parentRunId` = '{latest[0].info.run_id}'"
    logged = {
        key for run in client.search_runs([experiment], condition) for key in run.data.metrics
    }
    wanted = [*_METRICS, *_ORDINAL_METRICS * ("rps" in logged)]
    columns = [
        *(f"tags.`{name}`" for name in _TAGS),
        *(f"metrics.`{name}`" for name in dict.fromkeys(wanted) if name in logged),
    ]
    view = {
        "searchFilter": condition,
        # In its default order, by time, the UI folds the cells away under their sweep.
        "orderByKey": f"tags.`{keys.POSITION_TAG}`",
        "orderByAsc": True,
        "selectedColumns": columns,
        "columnOrder": columns,
        "columnWidths": dict.fromkeys(columns, 135),
    }
    client.set_experiment_tag(experiment, _TAG, json.dumps(view))
    return f"&viewStateShareKey={_NAME}"
