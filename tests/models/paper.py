"""Sections 2 and 3 of Gorfine et al., written out literally for any Laplace transform.

Nothing here is cancelled or simplified, and inverses are found by bisection.
"""

import numpy as np


def gamma_transform(theta):
    def phi(s, q):
        factor = np.prod([1 + k * theta for k in range(q)])
        return (-1) ** q * factor * (1 + theta * s) ** (-1 / theta - q)

    return phi


def inverse_gaussian_transform(theta):
    def phi(s, q):
        y = np.sqrt(1 + 2 * theta * s)
        return np.exp((1 - y) / theta) * [1, -1 / y, 1 / y**2 + theta / y**3][q]

    return phi


TRANSFORMS = {"gamma": gamma_transform, "inverse_gaussian": inverse_gaussian_transform}


def invert(decreasing, target):
    low, high = np.zeros_like(target), np.full_like(target, 1e7)
    for _ in range(85):
        middle = (low + high) / 2
        above = decreasing(middle) > target
        low, high = np.where(above, middle, low), np.where(above, high, middle)
    return low


class Paper:
    """The model at given parameters. `z[t]` has a row for everyone, and is centred already."""

    def __init__(self, histories, z, weights, law, gammas, theta):
        self.A = []  # A23 at each age of death so far
        self.phi, self.w = TRANSFORMS[law](theta), weights
        self.e = {t: np.exp(z[t] @ gammas[t]) for t in z}
        self.d1 = ~np.isnan(histories.onset)
        self.d2, self.d3 = ~self.d1 & histories.died, self.d1 & histories.died
        self.R, self.W = histories.entry, histories.exit
        self.V = np.where(self.d1, histories.onset, histories.exit)

    def state_1(self, H0, t):
        """A12 + A13, and alpha* without the relative risk (Lemma 1)."""
        S = np.exp(-H0["12"](t) * self.e["12"] - H0["13"](t) * self.e["13"])
        A = invert(lambda s: self.phi(s, 0), S)
        return A, -S / self.phi(A, 1)

    def state_2(self, H0, t):
        """A23 and alpha*23 (Lemma 1)."""
        S = np.exp(-H0["23"](t) * self.e["23"])
        A = invert(lambda s: -self.phi(s, 1), S)
        return A, S * self.e["23"] / self.phi(A, 2)

    def since_onset(self, H0, t):
        """The integral of dA23 from onset to t."""
        ages = [0, *sorted(H0["23"].jumps)]
        self.A += [self.state_2(H0, age)[0] for age in ages[len(self.A) :]]
        steps = zip(ages[1:], np.diff(self.A, axis=0), strict=True)
        return sum((s > self.V) * (s <= t) * dA for s, dA in steps)

    def baselines(self, tables):
        H0 = {t: Steps() for t in self.e}
        for k, table in tables.items():
            for start, end, h in zip(table.edges, table.edges[1:], table.hazards) if table else ():  # noqa: B905
                alive = self.w * np.exp(-H0[k](start) * self.e[k])
                H0[k].cells.append((start, end, h * alive.sum() / (alive @ self.e[k])))
        R, V, W, w = self.R, self.V, self.W, self.w
        for t in np.unique(V[(self.d1 | self.d2) & (R < V)]):
            A, alpha = self.state_1(H0, t - 1e-12)
            frailty = -self.phi(A, 1) / self.phi(A, 0)
            for k, event in (("12", self.d1), ("13", self.d2)):
                at_risk = w * (t > R) * (t <= V) * self.e[k] * alpha * frailty
                H0[k].jumps[t] = w[event & (t == V) & (R < V)].sum() / at_risk.sum()
        by_onset = self.state_1(H0, V)[0]
        for t in np.unique(W[self.d3]):
            at_risk = self.d1 & (t > R) & (t > V) & (t <= W)
            alpha = self.state_2(H0, t - 1e-12)[1]
            s = np.where(at_risk, by_onset + self.since_onset(H0, t), 0)
            frailty = self.phi(s, 2) / -self.phi(s, 1)
            H0["23"].jumps[t] = w[self.d3 & (t == W)].sum() / (w * at_risk * alpha * frailty).sum()
        return H0

    def log_likelihood(self, H0):
        R, V, W, d1, d2, d3 = self.R, self.V, self.W, self.d1, self.d2, self.d3
        A1, alpha1 = self.state_1(H0, V)
        s = A1 + d1 * self.since_onset(H0, W)
        derivative = np.choose(1 * d1 + d2 + d3, [abs(self.phi(s, q)) for q in range(3)])
        death = (H0["23"].jump(W) * self.state_2(H0, W)[1]) ** d3
        incident = (
            (H0["12"].jump(V) * self.e["12"] * alpha1) ** d1
            * (H0["13"].jump(V) * self.e["13"] * alpha1) ** d2
            / self.phi(self.state_1(H0, R)[0], 0)
        )
        prevalent = 1 / -self.phi(A1 + self.since_onset(H0, R), 1)
        return self.w @ np.log(np.where(R < V, incident, prevalent) * death * derivative)


class Steps:
    def __init__(self):
        self.jumps, self.cells = {}, []

    def __call__(self, t):
        t = np.asarray(t, dtype=float)
        linear = sum(rate * (np.clip(t, start, end) - start) for start, end, rate in self.cells)
        return linear + (t[..., None] >= list(self.jumps)) @ np.array(list(self.jumps.values()))

    def jump(self, ages):
        return np.array([self.jumps.get(age, 0.0) for age in ages])
