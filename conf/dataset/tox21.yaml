# Tox21 (Wu et al. 2018): activity in its assays, from molecular descriptors. Needs wlbench[chem].
_target_: harness.datasets.named.Tox21
# NR-AR, NR-AR-LBD, NR-AhR, NR-Aromatase, NR-ER, NR-ER-LBD, NR-PPAR-gamma,
# SR-ARE, SR-ATAD5, SR-HSE, SR-MMP or SR-p53. A list, or `all`, gives several endpoints
assay: NR-AhR
standardize: true  # scale descriptors by the training rows' mean and sd
