"""The examples with one edit each, and programs with every common constraint."""

import shutil
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples" / "own"


def edited(folder, example, file=None, *edits):
    """A copy of the example in `folder`. `edits` are old and new text in turn."""
    shutil.copytree(EXAMPLES / example, folder, dirs_exist_ok=True)
    return edit(folder, file, *edits) if file else folder


def edit(folder, file, *edits):
    text = (folder / file).read_text()
    for old, new in zip(edits[::2], edits[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    (folder / file).write_text(text)
    return folder


def constrained(folder):
    for name, text in CONSTRAINED.items():
        (folder / name).write_text(text)
    return folder


CONSTRAINED = {
    "data.json": '{"m": [[1, 2, 3], [4, 5, 6.5]]}',
    "model.stan": """
data { matrix[2, 3] m; }
parameters {
  real<lower=0, upper=2> top;
  real<lower=0, upper=top> under;
  vector[1] one;
  ordered[3] cuts;
  simplex[3] shares;
  matrix[2, 3] grid;
  array[2] vector[3] rows_of;
  corr_matrix[3] R;
  vector[0] none;
}
model {
  under ~ uniform(0, top);
  one ~ normal(0, 1);
  cuts ~ normal(0, 2);
  shares ~ dirichlet([2, 3, 4]');
  to_vector(grid) ~ normal(to_vector(m), 1);
  for (i in 1:2) rows_of[i] ~ normal(m[i]', 1);
  R ~ lkj_corr(2);
  target += R[1, 3] + 2 * R[2, 3];
}
""",
    "model.py": """
import numpy as np
import pymc as pm

def make_model(data):
    with pm.Model() as model:
        top = pm.Uniform("top", 0, 2)
        pm.Uniform("under", 0, top)
        pm.Normal("one")
        pm.Normal("cuts", 0, 2, shape=3, transform=pm.distributions.transforms.ordered)
        pm.Dirichlet("shares", np.array([2, 3, 4]))
        pm.Normal("grid", data["m"])
        pm.Normal("rows_of", data["m"])
        R = pm.LKJCorr("R", n=3, eta=2)
        pm.Potential("tilt", R[1] + 2 * R[2])
    return model
""",
    "model.jl": """
using LinearAlgebra: I
using Turing: Bijectors

@model function everything(m)
    top ~ Uniform(0, 2)
    under ~ Uniform(0, top)
    one ~ Normal()
    cuts ~ Bijectors.ordered(MvNormal(zeros(3), 4.0 * I))
    shares ~ Dirichlet([2.0, 3.0, 4.0])
    grid ~ product_distribution(Normal.(m))
    rows_of = Vector{Vector{Real}}(undef, 2)
    for i in 1:2
        rows_of[i] ~ MvNormal(m[i, :], I)
    end
    R ~ LKJ(3, 2.0)
    @addlogprob! R[1, 3] + 2 * R[2, 3]
end

make_model(data) = everything(data["m"])
""",
}
