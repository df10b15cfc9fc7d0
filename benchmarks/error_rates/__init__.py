"""How often stars and intervals are wrong, on data whose truth is known."""
