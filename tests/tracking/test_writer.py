from harness.tracking.writer import Writer


def test_a_data_set_that_another_command_logs_at_the_same_moment_is_shared(wlbench):
    from mlflow.store.tracking.dbmodels.models import SqlDataset
    from sqlalchemy import event

    writer = Writer()
    writer.open()
    ours, theirs = (writer.create_run(name, {}) for name in ("ours", "theirs"))
    dataset, rivals = ("assays", "6b6944c9", "assays.csv", 200), [theirs]

    def get_in_first(*_):
        if rivals:
            writer.log_dataset(rivals.pop(), *dataset)

    event.listen(SqlDataset, "init", get_in_first)
    try:
        writer.log_dataset(ours, *dataset)
    finally:
        event.remove(SqlDataset, "init", get_in_first)
    names = [[used.dataset.name for used in run.inputs.dataset_inputs] for run in wlbench.runs()]
    assert names == [["assays"], ["assays"]]
