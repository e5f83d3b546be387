"""The log likelihood, gradient and Hessian of the commonest models of order (1,1), in one pass.

Each model has a state v, from which the variance h = s² follows. With e_t = y_t − μ and z_t = e_t/s_t:

    GARCH, GJR:  v = h,     v_{t+1} = ω + (α + γ [e_t < 0]) e_t² + β v_t
    TGARCH:      v = s,     v_{t+1} = ω + α max(e_t, 0) + γ max(−e_t, 0) + β v_t
    EGARCH:      v = ln h,  v_{t+1} = ω + α z_t + γ (|z_t| − √(2/π)) + β v_t
    NAGARCH:     v = h,     v_{t+1} = ω + α (e_t − γ s_t)² + β v_t

The errors are normal or t. The code is in `parts/`, and is best read in this order:

    fused_rows      the work array, and which products of its rows make up the derivatives
    fused_pass      the pass over the data, and the distributions
    fused_linear    how a recursion that is linear in v is run in eight segments at once
    fused_garch, fused_tgarch, fused_egarch, fused_nagarch      one recursion each
    fused_ccc       the passes of several series together, for constant conditional correlation
"""

from garchcli.kernels.parts.fused_ccc import CccPass
from garchcli.kernels.parts.fused_egarch import EgarchPass
from garchcli.kernels.parts.fused_garch import GarchPass
from garchcli.kernels.parts.fused_nagarch import NagarchPass
from garchcli.kernels.parts.fused_pass import FusedPass
from garchcli.kernels.parts.fused_tgarch import TgarchPass

__all__ = ["CccPass", "FusedPass", "pass_by_recursion"]

# The keys are the values of a variance model's attribute `fused`.
pass_by_recursion: dict[str, type[FusedPass]] = {
    "linear": GarchPass,
    "absolute": TgarchPass,
    "logarithmic": EgarchPass,
    "shifted": NagarchPass,
}
