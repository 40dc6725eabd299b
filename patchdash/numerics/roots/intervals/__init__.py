"""Every root of a model that is not rational, by interval arithmetic: boxes that can hold none are thrown away."""
