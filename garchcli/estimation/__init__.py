"""Maximum likelihood: the optimiser, standard errors, the fit and its JSON."""
