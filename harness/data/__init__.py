"""From a table to labels and a design matrix."""
