"""CoVaR, ΔCoVaR and marginal expected shortfall of each series against a system."""
