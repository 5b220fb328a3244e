"""Fitting the weights that takealign ships."""
