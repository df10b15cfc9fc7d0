"""The weighted models as they are usually first written in each language."""
