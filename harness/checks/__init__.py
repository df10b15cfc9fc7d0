"""Regression tests for users: the conformance suite and baselines."""
