# Drug-induced liver injury (Williams et al. 2020): 96 drugs, three classes, the paper's 29 features.
_target_: harness.datasets.named.Dili
