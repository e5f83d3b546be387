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

    lags: cython.Py_ssize_t[::1]  # of each coefficient before λ
    news_lags: cython.Py_ssize_t  # how many
    first_past: cython.Py_ssize_t
    first_ar: cython.Py_ssize_t
    first_ma: cython.Py_ssize_t
    risk_at: cython.Py_ssize_t
    power_at: cython.Py_ssize_t
    held: cython.Py_ssize_t
    risk_power: cython.double
    logarithmic: cython.bint

    def __init__(
        self, news: tuple, past: tuple, ar: tuple, ma: tuple, risk_power: float, logarithmic: bool, held: int
    ) -> None:
        """g(h) = h^risk_power, with 0 for none. The first `held` states take nothing from the sample."""
        self.lags = np.array(news + news + past + ar + ma, dtype=np.intp)
        self.news_lags = len(news)
        self.first_past = 2 * len(news)
        self.first_ar = self.first_past + len(past)
        self.first_ma = self.first_ar + len(ar)
        self.risk_at = self.first_ma + len(ma)
        self.power_at = self.risk_at + 1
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
        power: cython.double = coef[self.power_at]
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
                        mean += coef[self.risk_at] * self._risk(s)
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
                    side = ((z[path, t] if simulate else e) < 0.0) * self.news_lags
                    for c in range(side, side + self.news_lags):
                        if t + self.lags[c] >= self.held:
                            state[path, t + self.lags[c]] += coef[c] * size
                    for c in range(self.first_past, self.first_ar):
                        if t + self.lags[c] >= self.held:
                            state[path, t + self.lags[c]] += coef[c] * v
                    for c in range(self.first_ar, self.first_ma):
                        arma[path, t + self.lags[c]] += coef[c] * (arma[path, t] + e)
                    for c in range(self.first_ma, self.risk_at):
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
        """g(h)."""
        return s * s if self.risk_power == 1.0 else s


@cython.final
@cython.cclass
class Sweeps:
    """The derivatives of L = Σ f(z_t) − ½ ln h_t along one filtered path, in two sweeps.

    The backward sweep finds `of_x`, the total effect on L of each period's x. The forward sweep
    finds `d_x`, the derivatives of x by the parameters. The Hessian is the sum over all steps of
    (the step's effect on L) × (its own curvature).
    """

    recursion: Recursion
    n: cython.Py_ssize_t  # the number of parameters
    power: cython.double

    coef: cython.double[::1]
    state: cython.double[::1]
    arma: cython.double[::1]
    sd: cython.double[::1]
    z: cython.double[::1]
    slope: cython.double[::1]

    of_state: cython.double[::1]
    of_arma: cython.double[::1]
    of_z: cython.double[::1]
    of_log_h: cython.double[::1]
    of_news: cython.double[::1]

    design: cython.double[:, ::1]
    d_coef: cython.double[:, ::1]
    d_state: cython.double[:, ::1]
    d_arma: cython.double[:, ::1]
    d_z: cython.double[:, ::1]
    d_log_h: cython.double[:, ::1]
    d_e: cython.double[::1]  # in the current period
    d_news: cython.double[::1]

    # The current period's weights in the Hessian on dz dz′, dz dg′ + dg dz′ and dg dg′, where g is ln h.
    zz: cython.double
    zg: cython.double
    gg: cython.double
    gradient: cython.double[::1]
    hessian: cython.double[:, ::1]
    # For each coefficient, Σ effect × d(what it multiplies); in a last column, w±'s own effects.
    cross: cython.double[:, ::1]

    def __init__(
        self,
        recursion: Recursion,
        coef: cython.double[::1],
        state: cython.double[::1],
        arma: cython.double[::1],
        sd: cython.double[::1],
        z: cython.double[::1],
        slope: cython.double[::1],
    ) -> None:
        """The arrays are as `recursion.run` left them; `slope` is f′ at each z."""
        self.recursion, self.coef, self.power = recursion, coef, coef[recursion.power_at]
        self.state, self.arma, self.sd, self.z, self.slope = state, arma, sd, z, slope

    def backward(self) -> np.ndarray:
        """Find the effects, and return those of the states."""
        result = np.zeros((5, max(self.state.shape[0], self.arma.shape[0])))
        effects: cython.double[:, ::1] = result
        self.of_state = effects[0]
        self.of_arma = effects[1]
        self.of_z = effects[2]
        self.of_log_h = effects[3]
        self.of_news = effects[4]

        r: Recursion = self.recursion
        power: cython.double = self.power
        t: cython.Py_ssize_t
        c: cython.Py_ssize_t
        with cython.nogil:
            for t in range(self.z.shape[0] - 1, -1, -1):
                z: cython.double = self.z[t]
                s: cython.double = self.sd[t]
                x: cython.double = z if r.logarithmic else z * s

                # Through this period's shares of the later ones.
                of_news: cython.double = 0.0
                of_v: cython.double = 0.0
                of_u: cython.double = 0.0
                of_e: cython.double = 0.0
                side: cython.Py_ssize_t = (x < 0.0) * r.news_lags
                for c in range(side, side + r.news_lags):
                    if t + r.lags[c] >= r.held:
                        of_news += self.coef[c] * self.of_state[t + r.lags[c]]
                for c in range(r.first_past, r.first_ar):
                    if t + r.lags[c] >= r.held:
                        of_v += self.coef[c] * self.of_state[t + r.lags[c]]
                for c in range(r.first_ar, r.first_ma):
                    of_u += self.coef[c] * self.of_arma[t + r.lags[c]]
                for c in range(r.first_ma, r.risk_at):
                    of_e += self.coef[c] * self.of_arma[t + r.lags[c]]

                # Back through the period itself.
                of_x: cython.double = of_news * _size_slope(x, power)
                of_z: cython.double = self.slope[t] + (of_x if r.logarithmic else 0.0)
                of_e += of_z / s + (0.0 if r.logarithmic else of_x)
                of_log_h: cython.double = -0.5 - of_z * (0.5 * z)
                if r.risk_power:
                    of_log_h -= (of_u + of_e) * self.coef[r.risk_at] * r.risk_power * r._risk(s)
                link: cython.double = 1.0 if r.logarithmic else 2.0 / (power * self.state[t])
                self.of_state[t] = of_v + of_log_h * link
                self.of_arma[t] = -of_e
                self.of_z[t] = of_z
                self.of_log_h[t] = of_log_h
                self.of_news[t] = of_news
        return result[0]

    def forward(
        self,
        bend: cython.double[::1],
        d_coef: cython.double[:, ::1],
        d_state: cython.double[:, ::1],
        design: cython.double[:, ::1],
    ) -> tuple:
        """After `backward`. `bend` is f″, and the first parameters multiply `design` in the mean.

        `d_coef` has a last row for the intercept, and `d_state` comes holding the derivatives of the
        presample and of any regressors of the variance. Returns the Jacobians of z and ln h, the
        gradient of L, its Hessian as if all those inputs were linear, and the effects of w+ and w−.
        """
        r: Recursion = self.recursion
        n: cython.Py_ssize_t = d_coef.shape[1]
        has_arma: cython.bint = r.risk_at > r.first_ar
        d_z, d_log_h = np.empty((self.z.shape[0], n)), np.empty((self.z.shape[0], n))
        gradient, hessian, cross = np.zeros(n), np.zeros((n, n)), np.zeros((self.coef.shape[0], n + 1))
        self.n, self.d_coef, self.d_state, self.design = n, d_coef, d_state, design
        self.d_z, self.d_log_h, self.d_e, self.d_news = d_z, d_log_h, np.empty(n), np.empty(n)
        self.d_arma = np.zeros((self.arma.shape[0] if has_arma else 0, n))
        self.gradient, self.hessian, self.cross = gradient, hessian, cross
        power: cython.double = self.power
        free_power: cython.bint = False  # whether δ is a parameter
        t: cython.Py_ssize_t
        k: cython.Py_ssize_t
        with cython.nogil:
            for k in range(n):
                free_power |= d_coef[r.power_at, k] != 0.0
            for t in range(self.z.shape[0]):
                # The curvature of f, and of z = e exp(−g/2).
                self.zz = bend[t]
                self.zg = -0.5 * self.of_z[t]
                self.gg = -0.25 * self.of_z[t] * self.z[t]

                self._open_period(r, t)
                if free_power:
                    self._vary_power_in_log_h(r, t)
                if r.risk_power:
                    self._subtract_premium(r, t)
                if has_arma:
                    self._subtract_arma(r, t)

                x: cython.double = self.z[t] if r.logarithmic else self.sd[t] * self.z[t]
                news: cython.double = _size(x, power)
                self._standardise(r, t, _size_slope(x, power))
                self._bend_news(r, t, _size_bend(x, power))
                if free_power and fabs(x) > KINK:
                    self._vary_power_in_news(r, t, x, news)
                self._pass_on(r, t, news, x < 0.0)
                self._add_period(t)
            self._complete_hessian()
        return d_z, d_log_h, gradient, hessian, cross[:, n]

    # The steps are kept small enough for the C compiler to inline; larger ones cost a twentieth more.

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _open_period(self, r: Recursion, t: cython.Py_ssize_t) -> cython.void:
        """ln h = v or (2/δ) ln v; and e = y − the regression, so far."""
        k: cython.Py_ssize_t
        power: cython.double = self.power
        link: cython.double = 1.0
        if not r.logarithmic:
            link = 2.0 / (power * self.state[t])
            self.gg -= 0.5 * power * self.of_log_h[t]
        has_intercept: cython.bint = t >= r.held
        for k in range(self.n):
            d_v: cython.double = self.d_state[t, k]
            if has_intercept:
                d_v += self.d_coef[r.power_at + 1, k]
            self.d_state[t, k] = d_v
            self.d_log_h[t, k] = link * d_v
            self.d_e[k] = -self.design[t, k] if k < self.design.shape[1] else 0.0

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _vary_power_in_log_h(self, r: Recursion, t: cython.Py_ssize_t) -> cython.void:
        """δ's own part in ln h = (2/δ) ln v."""
        k: cython.Py_ssize_t
        power: cython.double = self.power
        log_h: cython.double = 2.0 * log(self.sd[t])
        for k in range(self.n):
            d_power: cython.double = self.d_coef[r.power_at, k]
            self.d_log_h[t, k] -= log_h / power * d_power
            self.cross[r.power_at, k] -= self.of_log_h[t] * (
                (0.5 * log_h + 1.0 / power) * self.d_log_h[t, k] + 0.25 * log_h * log_h / power * d_power
            )

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _subtract_premium(self, r: Recursion, t: cython.Py_ssize_t) -> cython.void:
        """u = y − λ g(h)."""
        c: cython.Py_ssize_t
        k: cython.Py_ssize_t
        risk: cython.double = r._risk(self.sd[t])
        premium: cython.double = self.coef[r.risk_at] * r.risk_power * risk
        of_u: cython.double = -self.of_arma[t]
        for c in range(r.first_ar, r.first_ma):
            of_u += self.coef[c] * self.of_arma[t + r.lags[c]]
        self.gg -= of_u * r.risk_power * premium
        for k in range(self.n):
            self.d_e[k] -= premium * self.d_log_h[t, k] + risk * self.d_coef[r.risk_at, k]
            self.cross[r.risk_at, k] -= of_u * r.risk_power * risk * self.d_log_h[t, k]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _subtract_arma(self, r: Recursion, t: cython.Py_ssize_t) -> cython.void:
        """e = u − the ARMA sum; the later sums gain φ u and θ e."""
        c: cython.Py_ssize_t
        k: cython.Py_ssize_t
        e: cython.double = self.sd[t] * self.z[t]
        for c in range(r.first_ar, r.risk_at):
            later: cython.Py_ssize_t = t + r.lags[c]
            is_ar: cython.bint = c < r.first_ma
            source: cython.double = e + self.arma[t] if is_ar else e
            for k in range(self.n):
                d_source: cython.double = self.d_e[k] if is_ar else self.d_e[k] - self.d_arma[t, k]
                self.d_arma[later, k] += self.coef[c] * d_source + source * self.d_coef[c, k]
                self.cross[c, k] += self.of_arma[later] * d_source
        for k in range(self.n):
            self.d_e[k] -= self.d_arma[t, k]

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _standardise(self, r: Recursion, t: cython.Py_ssize_t, news_slope: cython.double) -> cython.void:
        """z = e/s, and the news of z or of e."""
        k: cython.Py_ssize_t
        precision: cython.double = 1.0 / self.sd[t]
        half_z: cython.double = 0.5 * self.z[t]
        for k in range(self.n):
            d_e: cython.double = self.d_e[k]
            d_z: cython.double = d_e * precision - half_z * self.d_log_h[t, k]
            self.d_z[t, k] = d_z
            self.d_news[k] = news_slope * (d_z if r.logarithmic else d_e)

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _bend_news(self, r: Recursion, t: cython.Py_ssize_t, news_bend: cython.double) -> cython.void:
        """The curvature of |x|^δ, where dx is dz, or de = s (dz + ½ z d ln h)."""
        weight: cython.double = self.of_news[t] * news_bend
        if r.logarithmic:
            self.zz += weight
        else:
            half_z: cython.double = 0.5 * self.z[t]
            weight *= self.sd[t] * self.sd[t]
            self.zz += weight
            self.zg += weight * half_z
            self.gg += weight * half_z * half_z

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _vary_power_in_news(
        self, r: Recursion, t: cython.Py_ssize_t, x: cython.double, news: cython.double
    ) -> cython.void:
        """δ's own part in |x|^δ."""
        k: cython.Py_ssize_t
        log_x: cython.double = log(fabs(x))
        inverse_power: cython.double = 1.0 / self.power
        for k in range(self.n):
            d_power: cython.double = self.d_coef[r.power_at, k]
            self.cross[r.power_at, k] += self.of_news[t] * (
                (log_x + inverse_power) * self.d_news[k] + 0.5 * news * log_x * log_x * d_power
            )
            self.d_news[k] += news * log_x * d_power

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _pass_on(
        self, r: Recursion, t: cython.Py_ssize_t, news: cython.double, fell: cython.bint
    ) -> cython.void:
        """The later states gain w± × the news, and β v."""
        c: cython.Py_ssize_t
        k: cython.Py_ssize_t
        later: cython.Py_ssize_t
        side: cython.Py_ssize_t = fell * r.news_lags
        for c in range(side, side + r.news_lags):
            later = t + r.lags[c]
            if later >= r.held:
                effect, share = self.of_state[later], self.coef[c]
                self.cross[c, self.n] += effect * news
                for k in range(self.n):
                    d_news: cython.double = self.d_news[k]
                    self.d_state[later, k] += share * d_news + news * self.d_coef[c, k]
                    self.cross[c, k] += effect * d_news
        for c in range(r.first_past, r.first_ar):
            later = t + r.lags[c]
            if later >= r.held:
                effect, share, v = self.of_state[later], self.coef[c], self.state[t]
                for k in range(self.n):
                    d_v: cython.double = self.d_state[t, k]
                    self.d_state[later, k] += share * d_v + v * self.d_coef[c, k]
                    self.cross[c, k] += effect * d_v

    @cython.cfunc
    @cython.inline
    @cython.nogil
    @cython.exceptval(check=False)
    def _add_period(self, t: cython.Py_ssize_t) -> cython.void:
        """To the gradient, and to the Hessian's lower half."""
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        slope, zz, zg, gg = self.slope[t], self.zz, self.zg, self.gg
        for k in range(self.n):
            d_z, d_log_h = self.d_z[t, k], self.d_log_h[t, k]
            self.gradient[k] += slope * d_z - 0.5 * d_log_h
            by_z: cython.double = zz * d_z + zg * d_log_h
            by_log_h: cython.double = zg * d_z + gg * d_log_h
            for j in range(k + 1):
                self.hessian[k, j] += by_z * self.d_z[t, j] + by_log_h * self.d_log_h[t, j]

    @cython.cfunc
    @cython.nogil
    @cython.exceptval(check=False)
    def _complete_hessian(self) -> cython.void:
        """Add the curvature of each product with a coefficient, and fill the upper half."""
        c: cython.Py_ssize_t
        k: cython.Py_ssize_t
        j: cython.Py_ssize_t
        for k in range(self.n):
            for j in range(k + 1):
                for c in range(self.coef.shape[0]):
                    self.hessian[k, j] += (
                        self.d_coef[c, k] * self.cross[c, j] + self.cross[c, k] * self.d_coef[c, j]
                    )
                self.hessian[j, k] = self.hessian[k, j]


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
    """δ |x|^δ / x."""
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
    """δ (δ − 1) |x|^(δ − 2)."""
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
