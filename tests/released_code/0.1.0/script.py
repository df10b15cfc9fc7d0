import numpy as np
import pandas as pd

import wlbench

rng = np.random.default_rng(1)
assays = pd.DataFrame({"logp": rng.normal(2, 1, 200), "mw": rng.normal(350, 80, 200)})
assays["toxic"] = assays["logp"] + rng.logistic(size=200) > 4

stanli = wlbench.fit(assays, "toxic")
print(stanli.summary())
print(stanli.predict(pd.DataFrame({"logp": [1.0, 4.5], "mw": [300, 420]})))

pymc = wlbench.fit(assays, "toxic", backend="pymc")
wlbench.assert_agree(stanli, pymc)
