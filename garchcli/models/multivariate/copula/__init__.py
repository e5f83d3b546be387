"""Normal and t copulas, constant or with the dynamics of DCC, on margins of any kind."""
