_target_: cauchit_model.Cauchit
slope_sd: 5.0
