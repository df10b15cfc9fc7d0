"""From bytes or a data frame to a `Table`. Knows no statistics."""
