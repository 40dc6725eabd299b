"""The Data view: counts over the model, and the fit to them."""
