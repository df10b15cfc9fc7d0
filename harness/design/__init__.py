"""From a `Table` to labels and a design matrix. Knows no file format."""
