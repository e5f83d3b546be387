"""Models of several series. All but BEKK are built from the univariate margins."""
