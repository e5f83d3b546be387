"""The recursion of one series, for filtering and simulation alike, and its exact derivatives.

    y_t = λ g(h_t) + u_t,    u_t = Σ φ_i u_{t−i} + Σ θ_j e_{t−j} + e_t,    e_t = s_t z_t
    v_t = c_t + Σ w±_i |x_{t−i}|^δ + Σ β_j v_{t−j}

The weight on news is w+ after a rise and w− after a fall. The state is v = s^δ with x = e or,
in a logarithmic model, v = ln h with x = z.

Each period adds its share to the later periods that it affects. So `state` and `arma` are longer
than the sample: their heads bring in all that came before, and their tails carry out all that
the future needs.
"""

import cython
import numpy as np
from cython.cimports.libc.math import copysign, exp, fabs, log, sqrt

# Shocks this near to zero sit on the kink of |x|, where its derivatives are taken as zero.
KINK = cython.declare(cython.double, 1e-10)


@cython.final
@cython.cclass
class Recursion:
    """The shape of a recursion. Its coefficients come as one vector, in this order:

    w+ and w− for each news lag, β, φ and θ for each of their lags, then λ and δ.
    """

    lags: cython.Py_ssize_t[::1]
    news: cython.Py_ssize_t
    first_past: cython.Py_ssize_t
    first_ar: cython.Py_ssize_t
    first_ma: cython.Py_ssize_t
    in_mean: cython.Py_ssize_t
    held: cython.Py_ssize_t
    risk_power: cython.double
    logarithmic: cython.bint

    def __init__(
        self, news: tuple, past: tuple, ar: tuple, ma: tuple, risk_power: float, logarithmic: bool, held: int
    ) -> None:
        """g(h) = h^risk_power, with 0 for none. The first `held` states take nothing from the sample."""
        self.lags = np.array(news + news + past + ar + ma, dtype=np.intp)
        self.news = len(news)
        self.first_past = 2 * len(news)
        self.first_ar = self.first_past + len(past)
        self.first_ma = self.first_ar + len(ar)
        self.in_mean = self.first_ma + len(ma)
        self.risk_power = risk_power
        self.logarithmic = logarithmic
        self.held = held

    def run(
        self,
        coef: cython.double[::1],
        state: cython.double[:, ::1],
        arma: cython.double[:, ::1],
        y: cython.double[:, ::1],
        sd: cython.double[:, ::1],
        z: cython.double[:, ::1],
        simulate: cython.bint,
    ) -> float:
        """Find z from y, or y from z, a path in each row. Returns Σ ln h, or NaN if h leaves its range."""
        path: cython.Py_ssize_t
        t: cython.Py_ssize_t
        c: cython.Py_ssize_t
        side: cython.Py_ssize_t
        power: cython.double = coef[self.in_mean + 1]
        total: cython.double = 0.0
        product: cython.double = 1.0  # one logarithm serves many periods
        failed: cython.bint = False
        with cython.nogil:
            for path in range(y.shape[0]):
                for t in range(y.shape[1]):
                    v: cython.double = state[path, t]
                    s: cython.double = self._deviation(v, power)
                    if s == 0.0:
                        failed = True
                        break
                    sd[path, t] = s
                    product *= s
                    if not 1e-200 < product < 1e200:
                        total += log(product)
                        product = 1.0

                    mean: cython.double = arma[path, t]
                    if self.risk_power:
                        mean += coef[self.in_mean] * self._risk(s)
                    e: cython.double = s * z[path, t] if simulate else y[path, t] - mean
                    if simulate:
                        y[path, t] = mean + e
                    else:
                        z[path, t] = e / s

                    size: cython.double
                    if self.logarithmic:
                        size = _size(z[path, t], power)
                    else:  # |e|^δ = v |z|^δ, which lets a simulation go on without waiting for s
                        size = v * _size(z[path, t], power) if simulate else _size(e, power)
                    side = ((z[path, t] if simulate else e) < 0.0) * self.news
                    for c in range(side, side + self.news):
                        if t + self.lags[c] >= self.held:
                            state[path, t + self.lags[c]] += coef[c] * size
                    for c in range(self.first_past, self.first_ar):
                        if t + self.lags[c] >= self.held:
                            state[path, t + self.lags[c]] += coef[c] * v
                    for c in range(self.first_ar, self.first_ma):
                        arma[path, t + self.lags[c]] += coef[c] * (arma[path, t] + e)
                    for c in range(self.first_ma, self.in_mean):
                        arma[path, t + self.lags[c]] += coef[c] * e
        return np.nan if failed else 2.0 * (total + log(product))

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _deviation(self, v: cython.double, power: cython.double) -> cython.double:
        """s from the state, or 0 if it is not a usable positive number."""
        if self.logarithmic:
            return exp(0.5 * v) if fabs(v) < 400.0 else 0.0
        if not 1e-180 < v < 1e180:
            return 0.0
        if power == 2.0:
            return sqrt(v)
        log_s: cython.double = log(v) / power
        return exp(log_s) if fabs(log_s) < 200.0 else 0.0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _risk(self, s: cython.double) -> cython.double:
        return s * s if self.risk_power == 1.0 else s

    def adjoints(
        self,
        coef: cython.double[::1],
        state: cython.double[::1],
        arma: cython.double[::1],
        sd: cython.double[::1],
        z: cython.double[::1],
        slope: cython.double[::1],
    ) -> np.ndarray:
        """The total effect of each period's quantities on L = Σ f(z_t) − ½ ln h_t, given f′ as `slope`.

        Runs backwards. The columns are the effects of v, the ARMA sum, z, ln h and the news |x|^δ.
        """
        result = np.zeros((max(state.shape[0], arma.shape[0]), 5))
        effect: cython.double[:, ::1] = result
        t: cython.Py_ssize_t
        c: cython.Py_ssize_t
        side: cython.Py_ssize_t
        power: cython.double = coef[self.in_mean + 1]
        with cython.nogil:
            for t in range(z.shape[0] - 1, -1, -1):
                x: cython.double = z[t] if self.logarithmic else z[t] * sd[t]
                of_news: cython.double = 0.0
                of_v: cython.double = 0.0
                of_u: cython.double = 0.0
                of_e: cython.double = 0.0
                side = (x < 0.0) * self.news
                for c in range(side, side + self.news):
                    if t + self.lags[c] >= self.held:
                        of_news += coef[c] * effect[t + self.lags[c], 0]
                for c in range(self.first_past, self.first_ar):
                    if t + self.lags[c] >= self.held:
                        of_v += coef[c] * effect[t + self.lags[c], 0]
                for c in range(self.first_ar, self.first_ma):
                    of_u += coef[c] * effect[t + self.lags[c], 1]
                for c in range(self.first_ma, self.in_mean):
                    of_e += coef[c] * effect[t + self.lags[c], 1]

                of_x: cython.double = of_news * _size_slope(x, power)
                of_z: cython.double = slope[t] + (of_x if self.logarithmic else 0.0)
                of_e += of_z / sd[t] + (0.0 if self.logarithmic else of_x)
                of_log_h: cython.double = -0.5 - of_z * (0.5 * z[t])
                if self.risk_power:
                    of_log_h -= (of_u + of_e) * coef[self.in_mean] * self.risk_power * self._risk(sd[t])
                effect[t, 0] = of_v + of_log_h * (1.0 if self.logarithmic else 2.0 / (power * state[t]))
                effect[t, 1] = -of_e
                effect[t, 2] = of_z
                effect[t, 3] = of_log_h
                effect[t, 4] = of_news
        return result

    def differentiate(
        self,
        coef: cython.double[::1],
        state: cython.double[::1],
        arma: cython.double[::1],
        sd: cython.double[::1],
        z: cython.double[::1],
        slope: cython.double[::1],
        bend: cython.double[::1],
        effect: cython.double[:, ::1],
        d_coef: cython.double[:, ::1],
        d_state: cython.double[:, ::1],
        design: cython.double[:, ::1],
    ) -> tuple:
        """Derivatives by the parameters, of which the first multiply `design` in the mean; `bend` is f″.

        `d_coef` has a last row for the intercept, and `d_state` comes holding the derivatives of the
        presample and of any regressors of the variance. Returns the Jacobians of z and ln h, the
        gradient of L, its Hessian as if all those inputs were linear, and the effects of w+ and w−.

        The Hessian is the sum over all steps of (the step's effect on L) × (its own curvature).
        """
        n: cython.Py_ssize_t = d_coef.shape[1]
        has_arma: cython.bint = self.in_mean > self.first_ar
        jacobians, outer_sum = np.empty((2, z.shape[0], n)), np.zeros((n, n))
        cross_sum = np.zeros((coef.shape[0], n + 1))
        gradient_sum = np.zeros(n)
        gradient: cython.double[::1] = gradient_sum
        d_z: cython.double[:, ::1] = jacobians[0]
        d_log_h: cython.double[:, ::1] = jacobians[1]
        outer: cython.double[:, ::1] = outer_sum  # the Hessian's lower half
        cross: cython.double[:, ::1] = cross_sum  # what multiplies each coefficient, and its derivatives
        d_arma: cython.double[:, ::1] = np.zeros((arma.shape[0] if has_arma else 0, n))
        d_e: cython.double[::1] = np.empty(n)
        d_size: cython.double[::1] = np.empty(n)
        t: cython.Py_ssize_t
        c: cython.Py_ssize_t
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        side: cython.Py_ssize_t
        later: cython.Py_ssize_t
        weight: cython.double
        delta: cython.Py_ssize_t = self.in_mean + 1
        power: cython.double = coef[delta]
        free_power: cython.bint = False
        with cython.nogil:
            for k in range(n):
                free_power |= d_coef[delta, k] != 0.0
            for t in range(z.shape[0]):
                s: cython.double = sd[t]
                e: cython.double = s * z[t]
                of_z: cython.double = effect[t, 2]
                of_log_h: cython.double = effect[t, 3]
                of_news: cython.double = effect[t, 4]
                # Weights on dz dz′, on dz dg′ + dg dz′ and on dg dg′, with g = ln h.
                zz: cython.double = bend[t]
                zg: cython.double = -0.5 * of_z
                gg: cython.double = -0.25 * of_z * z[t]

                # ln h = v, or (2/δ) ln v.
                link: cython.double = 1.0
                if not self.logarithmic:
                    link = 2.0 / (power * state[t])
                    gg -= 0.5 * power * of_log_h
                for k in range(n):
                    if t >= self.held:
                        d_state[t, k] += d_coef[delta + 1, k]
                    d_log_h[t, k] = link * d_state[t, k]
                    d_e[k] = -design[t, k] if k < design.shape[1] else 0.0
                if free_power:
                    log_h: cython.double = 2.0 * log(s)
                    for k in range(n):
                        d_log_h[t, k] -= log_h / power * d_coef[delta, k]
                        cross[delta, k] -= of_log_h * (
                            (0.5 * log_h + 1.0 / power) * d_log_h[t, k]
                            + 0.25 * log_h * log_h / power * d_coef[delta, k]
                        )

                # e = y − λ g(h) − the ARMA sum, and z = e/s.
                if self.risk_power:
                    risk: cython.double = self._risk(s)
                    premium: cython.double = coef[self.in_mean] * self.risk_power * risk
                    of_u: cython.double = -effect[t, 1]
                    for c in range(self.first_ar, self.first_ma):
                        of_u += coef[c] * effect[t + self.lags[c], 1]
                    gg -= of_u * self.risk_power * premium
                    for k in range(n):
                        d_e[k] -= premium * d_log_h[t, k] + risk * d_coef[self.in_mean, k]
                        cross[self.in_mean, k] -= of_u * self.risk_power * risk * d_log_h[t, k]
                if has_arma:
                    for c in range(self.first_ar, self.in_mean):
                        later = t + self.lags[c]
                        is_ar: cython.bint = c < self.first_ma
                        source: cython.double = e + arma[t] if is_ar else e
                        for k in range(n):
                            d_source: cython.double = d_e[k] if is_ar else d_e[k] - d_arma[t, k]
                            d_arma[later, k] += coef[c] * d_source + source * d_coef[c, k]
                            cross[c, k] += effect[later, 1] * d_source
                    for k in range(n):
                        d_e[k] -= d_arma[t, k]

                # The news |x|^δ, where dx = dz, or de = s (dz + ½ z dg).
                x: cython.double = z[t] if self.logarithmic else e
                size: cython.double = _size(x, power)
                size_slope: cython.double = _size_slope(x, power)
                precision: cython.double = 1.0 / s
                half_z: cython.double = 0.5 * z[t]
                for k in range(n):
                    d_z[t, k] = d_e[k] * precision - half_z * d_log_h[t, k]
                    d_size[k] = size_slope * (d_z[t, k] if self.logarithmic else d_e[k])
                weight = of_news * _size_bend(x, power)
                if self.logarithmic:
                    zz += weight
                else:
                    weight *= s * s
                    zz += weight
                    zg += weight * half_z
                    gg += weight * half_z * half_z
                if free_power and fabs(x) > KINK:
                    log_x: cython.double = log(fabs(x))
                    for k in range(n):
                        cross[delta, k] += of_news * (
                            (log_x + 1.0 / power) * d_size[k] + 0.5 * size * log_x * log_x * d_coef[delta, k]
                        )
                        d_size[k] += size * log_x * d_coef[delta, k]

                # This period's shares of the later states.
                side = (x < 0.0) * self.news
                for c in range(side, side + self.news):
                    later = t + self.lags[c]
                    if later >= self.held:
                        weight, share = effect[later, 0], coef[c]
                        cross[c, n] += weight * size
                        for k in range(n):
                            d_state[later, k] += share * d_size[k] + size * d_coef[c, k]
                            cross[c, k] += weight * d_size[k]
                for c in range(self.first_past, self.first_ar):
                    later = t + self.lags[c]
                    if later >= self.held:
                        weight, share, v = effect[later, 0], coef[c], state[t]
                        for k in range(n):
                            d_state[later, k] += share * d_state[t, k] + v * d_coef[c, k]
                            cross[c, k] += weight * d_state[t, k]

                for k in range(n):
                    gradient[k] += slope[t] * d_z[t, k] - 0.5 * d_log_h[t, k]
                    by_z: cython.double = zz * d_z[t, k] + zg * d_log_h[t, k]
                    by_log_h: cython.double = zg * d_z[t, k] + gg * d_log_h[t, k]
                    for j in range(k + 1):
                        outer[k, j] += by_z * d_z[t, j] + by_log_h * d_log_h[t, j]
            for k in range(n):
                for j in range(k + 1):
                    for c in range(coef.shape[0]):
                        outer[k, j] += d_coef[c, k] * cross[c, j] + cross[c, k] * d_coef[c, j]
                    outer[j, k] = outer[k, j]
        return jacobians[0], jacobians[1], gradient_sum, outer_sum, cross_sum[:, n]


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _size(x: cython.double, power: cython.double) -> cython.double:
    """|x|^δ."""
    if power == 2.0:
        return x * x
    if power == 1.0 or x == 0.0:
        return fabs(x)
    return exp(min(power * log(fabs(x)), 700.0))


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _size_slope(x: cython.double, power: cython.double) -> cython.double:
    if power == 2.0:
        return 2.0 * x
    if not fabs(x) > KINK:
        return 0.0
    return copysign(1.0, x) if power == 1.0 else power * _size(x, power) / x


@cython.cfunc
@cython.inline
@cython.nogil
@cython.exceptval(check=False)
def _size_bend(x: cython.double, power: cython.double) -> cython.double:
    if power == 2.0:
        return 2.0
    return (power - 1.0) * _size_slope(x, power) / x if power != 1.0 and fabs(x) > KINK else 0.0


def autoregress(
    y: cython.double[:, :, ::1], links: cython.Py_ssize_t[:, ::1], coef: cython.double[::1]
) -> None:
    """Add lagged series to later ones, in place. `y` is (series, path, time) and opens with history.

    A link is (target, source, lag); the history is as long as the longest lag.
    """
    path: cython.Py_ssize_t
    t: cython.Py_ssize_t
    c: cython.Py_ssize_t
    history: cython.Py_ssize_t = np.asarray(links)[:, 2].max()
    with cython.nogil:
        for path in range(y.shape[1]):
            for t in range(history, y.shape[2]):
                for c in range(links.shape[0]):
                    y[links[c, 0], path, t] += coef[c] * y[links[c, 1], path, t - links[c, 2]]
