"""The check, the roots and the stability of a model with rate laws."""
