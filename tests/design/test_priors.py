import numpy as np
import pytest
from scipy.stats import laplace, norm

from harness.core.errors import InputError
from harness.datasets.frame import dataset_from_frame
from harness.execution.study import Study
from harness.models.endpoints import Pooled
from harness.models.horseshoe import Horseshoe
from harness.models.logistic import Model
from harness.models.weightings import Unweighted
from tests.support import assay_frame, random_points

FRAME = assay_frame(80)
PRIOR = {"mean": 0.05, "sd": 0.02}


def study(model, formula="dose + logp + site", target="a", **options):
    data = dataset_from_frame(FRAME, target, formula=formula, **options)
    return Study(dataset=data, model=model, weighting=Unweighted())


@pytest.mark.parametrize("kind", [Model, Horseshoe, Pooled])
def test_a_prior_is_in_the_predictors_own_units_in_every_fold(kind):
    found = study(kind(priors={"Dose": PRIOR}), target=["a", "b"] if kind is Pooled else "a")
    for rows in (found.rows, found.rows[20:]):
        coding = found.dataset.design.learn(found.dataset.predictors.iloc[rows])
        unit = FRAME.dose[rows].std()
        given = found.problem_of(rows, coding).data
        assert (given["prior_mean"][0], given["prior_sd"][0]) == pytest.approx(
            (0.05 * unit, 0.02 * unit)
        )
    raw = study(Model(priors={"dose": PRIOR}), standardize=False).problem.data
    assert (raw["prior_mean"][0], raw["prior_sd"].tolist()) == (0.05, [0.02, 10, 10, 10])


def test_a_product_is_in_the_product_of_the_units_and_its_factors_get_a_warning():
    found = study(Model(priors={"dose:logp": PRIOR, "dose": PRIOR}), "dose * logp")
    unit = FRAME.dose.std() * FRAME.logp.std()
    assert found.problem.data["prior_mean"][2] == pytest.approx(0.05 * unit)
    [warning] = found.cautions()
    assert warning.startswith("'dose' is also in a product")


def test_under_shrinkage_a_named_coefficient_leaves_the_laplace_group():
    problem = study(Model(prior="shrinkage", priors={"site=B": PRIOR})).problem
    at = random_points(problem, 6)
    others = np.delete(at["beta"], 2, axis=1)
    right = laplace.logpdf(others, at["mu"][:, None], at["sigma"][:, None]).sum(axis=1)
    right += norm.logpdf(at["beta"][:, 2], 0.05, 0.02) + norm.logpdf(at["intercept"], 0, 10)
    right += norm.logpdf(at["mu"], 0, 2) + norm.logpdf(at["sigma"], 0, 0.2)
    assert np.ptp(problem.model.log_prior(at) - right) < 1e-9


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"dosage": PRIOR}, "'dosage', which is no feature. The nearest is 'dose'"),
        ({"site=A": PRIOR}, "The nearest is 'site="),
        ({"dose": PRIOR, "DOSE": PRIOR}, "names a feature twice"),
        ({"dose": {"mean": 1}}, "needs a finite mean and a positive sd"),
        ({"dose": {"mean": 1, "sd": 0}}, "positive sd"),
        ({"dose": {"mean": np.nan, "sd": 1}}, "finite mean"),
        ({"dose": (1, 2)}, "as in"),
    ],
)
def test_a_bad_prior_is_refused(priors, message):
    with pytest.raises(InputError, match=message):
        _ = study(Model(priors=priors)).problem
