import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from harness.core.errors import InputError
from harness.models import weightings as w

counts = st.lists(st.integers(1, 300), min_size=2, max_size=6)
weightings = st.one_of(
    st.just(w.Unweighted()),
    st.just(w.InverseFrequency()),
    st.floats(0, 3).map(w.Power),
    st.floats(0, 0.9999).map(w.EffectiveNumber),
)


def labels(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def test_the_papers_example():
    assert w.InverseFrequency().row_weights(labels([6, 2]), 2) == pytest.approx(
        [2 / 3] * 6 + [2] * 2
    )


def test_kish_size_of_the_papers_simulated_data():
    assert w.kish_size(w.InverseFrequency().row_weights(labels([87, 13]), 2)) == pytest.approx(
        45.24
    )


@given(counts, weightings)
def test_weights_sum_to_the_rows_and_favour_rare_classes(sizes, weighting):
    y = labels(sizes)
    weights = weighting.row_weights(y, len(sizes))
    assert weights.sum() == pytest.approx(len(y))
    by_class = np.bincount(y, weights) / sizes
    assert np.all(np.diff(by_class[np.argsort(sizes)]) <= 1e-9)


@given(counts)
def test_inverse_frequency_gives_every_class_the_same_total(sizes):
    y = labels(sizes)
    totals = np.bincount(y, w.InverseFrequency().row_weights(y, len(sizes)))
    assert totals == pytest.approx([len(y) / len(sizes)] * len(sizes))


@given(counts)
def test_the_ends_of_the_families(sizes):
    def of(weighting):
        return weighting.row_weights(labels(sizes), len(sizes))

    assert (of(w.Unweighted()) == 1).all()
    assert of(w.Power(0)) == pytest.approx(1)
    assert of(w.EffectiveNumber(0)) == pytest.approx(1)
    assert of(w.Power(1)) == pytest.approx(of(w.InverseFrequency()))
    assert of(w.EffectiveNumber(1 - 1e-9)) == pytest.approx(of(w.InverseFrequency()), rel=1e-4)


def test_costs_and_columns_keep_their_ratios():
    y = labels([3, 1])
    assert w.Cost((1, 5)).row_weights(y, 2) == pytest.approx([0.5, 0.5, 0.5, 2.5])
    assert w.Column("w").row_weights(y, 2, np.array([0, 2, 2, 4.0])) == pytest.approx([0, 1, 1, 2])


def test_a_fold_with_an_empty_class_has_finite_weights():
    assert w.InverseFrequency().row_weights(np.array([0, 0, 2]), 3) == pytest.approx(
        [0.75, 0.75, 1.5]
    )


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: w.Cost((1, 2, 3)).row_weights(labels([2, 2]), 2), "3 costs"),
        (lambda: w.Cost((1, 0)), "positive"),
        (lambda: w.Power(-1), "gamma"),
        (lambda: w.EffectiveNumber(1), "beta"),
        (lambda: w.Column("w").row_weights(labels([1, 1]), 2, np.zeros(2)), "weight zero"),
    ],
)
def test_bad_weightings_name_their_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
