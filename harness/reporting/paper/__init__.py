"""Lazic's tables and figures, remade from our fits and set beside the published values."""
