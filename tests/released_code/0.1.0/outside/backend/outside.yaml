_target_: outside_backend.Fake
