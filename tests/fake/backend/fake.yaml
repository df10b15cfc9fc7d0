_target_: fake_backend.Fake
fault: null
stream: 0
