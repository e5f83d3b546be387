"""The models. A model is a mean, a variance and a density for each series, and their dependence."""
