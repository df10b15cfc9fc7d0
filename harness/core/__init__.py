"""What a backend needs to know: problems, models, weights and posteriors."""
