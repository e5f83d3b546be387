from garchcli.models.variance.garch import Garch


class Igarch(Garch):
    """Engle and Bollerslev (1986): GARCH with Σα + Σβ = 1."""

    integrated = True
