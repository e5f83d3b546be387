"""How much of each series' forecast error comes from the others (Diebold and Yilmaz 2012)."""
