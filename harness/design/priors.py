"""Priors that are given by name and in a predictor's own units, put on a design matrix's scale."""

import difflib
from dataclasses import replace

from harness.core.errors import InputError, require
from harness.design.coding import Coding, Design
from harness.models.classifier import Classifier
from harness.models.named_priors import NamedPriors
from harness.tables.cells import key, loose_key, quoted


def named_priors(model: Classifier, design: Design) -> dict[str, dict[str, float]]:
    """By the names of the features that they are for."""
    given = model.named_priors()
    found = {_feature(name, design.features): prior for name, prior in given.items()}
    require(len(found) == len(given), "model.priors names a feature twice")
    return found


def with_scaled_priors(model: Classifier, coding: Coding) -> Classifier:
    priors, units = named_priors(model, coding.design), coding.units
    if not priors:
        return model
    assert isinstance(model, NamedPriors)
    scaled = {
        name: {part: value * units[name] for part, value in prior.items()}
        for name, prior in priors.items()
    }
    return replace(model, priors=scaled)


def prior_warnings(model: Classifier, design: Design) -> list[str]:
    """Centring one factor of a product changes what the other's own coefficient means."""
    terms = dict(zip(design.features, map(set, design.terms), strict=True))
    return [
        f"{quoted(name)} is also in a product, so its prior is for its slope where the other "
        "factors are at their means. With dataset.standardize=false, it is where they are zero."
        for name in named_priors(model, design)
        if any(
            terms[name] < other and any(design.scaled[at] for at in other - terms[name])
            for other in terms.values()
        )
    ]


def _feature(name: str, features: tuple[str, ...]) -> str:
    for simplify in (str, key, loose_key):
        if len(found := [one for one in features if simplify(one) == simplify(name)]) == 1:
            return found[0]
    [nearest] = difflib.get_close_matches(name, features, n=1, cutoff=0)
    raise InputError(
        f"model.priors names {quoted(name)}, which is no feature. The nearest is {quoted(nearest)}."
    )
