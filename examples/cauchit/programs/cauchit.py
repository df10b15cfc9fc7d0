from typing import Any

import pymc as pm
import pytensor.tensor as pt


def define(data: dict[str, Any], parameters: list[str]) -> None:
    level = pm.Normal("level", 0, 10)
    slope = pm.Normal("slope", 0, data["slope_sd"], shape=(data["D"],))
    z = (2 * data["y"] - 1) * (level + data["x"] @ slope)
    pm.Potential("likelihood", pt.sum(data["w"] * pt.log(pt.arctan2(1, -z))))
