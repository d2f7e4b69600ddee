"""Stages written in numpy give, interpreted and compiled, what numpy itself gives when it runs them untouched."""

import importlib.util
import textwrap

import numpy as np
import pytest

from relayfw.testing import check_stage

MODULE = """\
import cmath, enum, math
from typing import NamedTuple
import numpy as np
from relayfw import Complexes, Countdown, Floats, Ints, Ring, Stage, setting, state

CURVES = {{"standard": (0.14, 0.02), "very": (13.5, 1)}}
TAPS = np.array([0.1, 0.7, 0.2], np.float32)
MIXED = (1, 2.5, 4)
VOLTS = slice(0, 3)

class Pair(NamedTuple):
    low: float
    high: float = 9.0

class Smoother:
    def __init__(self, gain):
        self.gain, self.level, self.last = gain, 0, np.zeros(2)
    def __call__(self, x):
        self.level += self.gain * (x - self.level)
        self.last[:] = self.last[1], x
        return self.level

def spread(values, scale=2):
    return Pair(values.min() * scale, high=values.max())

def first_above(values, level):
    for k, value in enumerate(values):
        if value > level:
            return k, value
    return -1, 0

def scaled(values, by):
    values *= by
    return values

class Base(Stage):
    def gain_of(self, x):
        return 2 * x

class Trial(Base):
    curve: str = setting("very")
    count: int = setting(3)
    window: Floats = state()
    grid: Floats = state()
    past: list = state()
    ring: Ring = state()
    smoothers: list = state()
    calls: int = state(0)

    def setup(self, ctx):
        rng = np.random.default_rng(5)
        self.window, self.grid, self.past, self.ring = np.zeros(5), np.eye(3), [0.0] * 3, Ring(3, np.zeros(2))
        self.smoothers = [Smoother(0.5), Smoother(0.25)]
        self.layers = [(rng.normal(size=(4, 6)), rng.normal(size=4)), (rng.normal(size=(2, 4)), rng.normal(size=2))]
        self.order, self.chosen = np.array([2, 0, 5]), np.arange(6) % 2 == 0

    def gain_of(self, x):
        return super().gain_of(x) + 1

    def tick(self):
        self.calls += 1
        return self.calls

    def step(self, x: Floats, m: Floats, z: Complexes, n: Ints) -> Complexes:
{body}
"""

EXPRESSIONS = {
    "arithmetic": (
        "x * 2 - x[::-1] / 3; m + x[:3]; m * x[:2, None]; -z * x[:3]; x // 0.1; x % 0.7; n // 3; n % -4; n**2"
    ),
    "powers": ("abs(x) ** 1.5; 2.0**n; np.power(x, 3); z**2; z**0.3; np.square(z); 2 ** np.arange(4) * n[0]; x**-2"),
    "logic": (
        "(x > 0) & ~(x > 1) | (x < -1); np.logical_xor(x > 0, x < 1); n & 3; ~n; n << 2; (m >= m.T[:2, :1]) ^ True"
    ),
    "slices": ("x[1:5:2]; x[-2::-2]; m[:, 1]; m[::-1, 1:]; m.T[2]; m[..., 0]; x[None, 2:4]; x[VOLTS]; x[: self.count]"),
    "indexes": (
        "x[n % 6]; x[self.order]; x[[0, -1]]; m[[1, 0], [2, 1]]; m[:, [2, 2]]; x[self.chosen]; MIXED[n[0] % 3]"
    ),
    "sums": (
        "x.sum(); m.sum(axis=0); np.mean(m, 1); m.mean(); n.prod(); z.sum(); (x > 0).sum(); m.sum(1, keepdims=True)"
    ),
    "extremes": (
        "x.max(); np.min(m, axis=1); x.argmax(); m.argmin(); np.argmax(m, 0); (x > 1).any(); np.all(m > -1, 0)"
    ),
    "statistics": (
        "x.std(); np.var(z); m.std(axis=1, ddof=1); np.median(x); np.median(n); np.ptp(x); "
        "np.average(x[:3], weights=TAPS)"
    ),
    "norms": (
        "np.linalg.norm(x); np.linalg.norm(z, 1); np.linalg.norm(m, axis=0); np.linalg.norm(x, np.inf); "
        "np.linalg.norm(m)"
    ),
    "products": (
        "m @ x[:3]; x[:2] @ m; m @ m.T; m.T @ (m @ z); np.dot(x, x); np.outer(z, n); np.vdot(z, z[::-1]); "
        "np.cross(x[:3], x[3:])"
    ),
    "matrices": (
        "np.linalg.solve(m.T @ m + np.eye(3), z); np.linalg.inv(m @ m.T + np.eye(2)); np.linalg.det(m[:, :2]); "
        "np.trace(m); np.diag(n)"
    ),
    "parts": (
        "np.abs(z); z.conj(); np.real(z); z.imag; np.angle(z, deg=True); np.sign(x); np.sign(n); np.exp(z); "
        "np.sqrt(z); np.log(z); np.tanh(z)"
    ),
    "limits": (
        "np.maximum(x, 0); np.minimum(m, x[:3]); np.clip(x, -0.5, 1); x.clip(min=0); np.where(x > 0, x, -1); "
        "np.where(n, z, 0)"
    ),
    "functions": (
        "np.tanh(x); np.log10(abs(x)); np.log1p(x * x); np.expm1(x); np.sinh(x); np.cosh(x); "
        "np.arcsin(np.tanh(x)); np.arccos(np.tanh(x))"
    ),
    "more functions": (
        "np.arctan2(x, 0.3); np.hypot(x, 2); np.arcsinh(x); np.arccosh(2 + x * x); np.arctanh(x / 9); "
        "np.log2(abs(x)); np.deg2rad(x)"
    ),
    "rounding": (
        "np.floor(x); np.ceil(x); np.round(x); x.round(1); np.trunc(x); x.astype(int); n.astype(float) / 2; "
        "np.fmod(x, 0.7)"
    ),
    "joining": (
        "np.roll(x, 2); np.roll(x, n[0]); np.roll(m, -1, axis=1); np.roll(m, 1); np.diff(x); np.diff(m, 2); "
        "np.append(x, 1); np.hstack((x[0], z))"
    ),
    "stacking": (
        "np.vstack((m, z)); np.stack((n, x[:3]), axis=1); np.concatenate((m, m), 1); np.column_stack((n, m.T)); "
        "np.array([[x[0], 1], [2, x[1]]])"
    ),
    "shapes": (
        "m.T.ravel(); x.reshape(2, -1).T; m.flatten()[1:]; np.flip(m); np.tile(n, 2); np.repeat(z, 2); "
        "np.full_like(x, n[0]); m.shape; x.size"
    ),
    "signals": (
        "np.convolve(x, TAPS); np.convolve(x, x[:4], 'same'); np.correlate(z, z[:2], 'full'); np.cumsum(x); "
        "np.sort(x); np.fft.rfft(x); np.fft.ifft(z)"
    ),
    "tables": (
        "np.polyval(MIXED, x); np.interp(x, [-1, 0, 2], [5, 1, 2]); np.hanning(self.count) * z; "
        "CURVES[self.curve]; np.isclose(x, x[0], atol=0.5)"
    ),
    "generators": (
        "sum(a * b for a, b in zip(x, n) if a > 0); max(abs(v) for v in z); any(v > 1 for v in x); "
        "all(v > -2 for r in m for v in r)"
    ),
    "comprehensions": (
        "[v * k for k, v in enumerate(x, 1)]; [r.sum() for r in m]; [x[:k].sum() for k in range(3)]; "
        "[x[k : k + 3] @ n for k in range(4)]"
    ),
    "helpers": (
        "spread(x); spread(m, scale=n[0]).low; first_above(x, 0.5); scaled(x + 1, 2); self.gain_of(z); Pair(x[0]); "
        "divmod(n[0], 3); cmath.polar(z[0])"
    ),
    "order": (
        "self.calls + self.tick() * self.calls; x * self.calls + self.tick(); x[0] > 0 and self.tick(); "
        "self.tick() if x[1] > 0 else 0.5; self.calls"
    ),
    "objects": (
        "x[:2] - self.ring.push(x[:2]); self.ring[1]; self.ring.window(); [each(x[0]) for each in self.smoothers]; "
        "self.smoothers[0].last; len(self.ring)"
    ),
}
BODIES = {
    "overlapping slices": """
        self.window[1:] = self.window[:-1]
        self.window[0] = x[0]
        y = x.copy()
        y[:-2] = y[2:]
        y[::2] += y[::-2]
        y[1:] *= y[:-1]
        y[[0, 0, 1]] += 1
        y[y < 0] = 0.5
        y[y > 1] -= 1
        self.grid[:, 1:] = self.grid[:, :-1]
        self.grid[:, 0] = n
        self.grid += self.grid.T / 4
        return np.hstack((self.window, y, self.grid.ravel()))""",
    "state that is rebuilt": """
        before, head = self.window, self.window[:2]
        self.window = np.concatenate((self.window[2:], x[:1], self.window[:1]))
        self.grid = 0.5 * self.grid @ self.grid.T / (1 + self.grid.max()) + np.outer(x[:3], n)
        self.past = self.past[1:] + [n[0]]
        return np.hstack((before, head, self.window, self.grid.ravel(), np.array(self.past) / 2))""",
    "views write through": """
        y = m.copy()
        row, column = y[n[0] % 2], y.T[1]
        row += 1
        column[:] = 7, 8
        for line in y:
            line /= 2
        scaled(y[0, ::2], 3)
        return np.hstack((y.ravel(), row))""",
    "arrays round a loop": """
        a, b = x[:3] + 1, x[3:] * 2
        for k in range(4):
            if x[k] > 1:
                break
            if x[k] < -1:
                continue
            a, b = b, a + b
        best = a if a[0] > b[0] else b
        return np.hstack((a, best, k))""",
    "a pyramid and a match": """
        level, best = np.append(x, z.real[:2]), None
        for _ in range(3):
            level = (level[::2] + level[1::2]) / 2**0.5
            best = level[0] if best is None else max(best, level[0])
        match n[0] % 4:
            case 0 | 1 if x[0] > 0:
                pair = Pair(1.0)._replace(high=x[1])
            case 2:
                pair = Pair(n[1])
            case _:
                pair = Pair(*x[:2])
        odd = np.array([math.nan, math.inf, x[0]]) * x[1]
        kept = np.fmax(odd, 0)[::2] + np.fmin(1, odd)[::2]
        mended = np.nan_to_num(odd, nan=2, posinf=3, neginf=-4)
        return np.hstack((level, best, pair, kept, mended, np.nan_to_num(z)))""",
    "layers": """
        for weights, bias in self.layers:
            x = np.tanh(weights @ x + bias)
            if len(x) == 2:
                break
        total = 0
        for k in range(2):
            total += self.smoothers[k](x[k])
        first, *rest = n
        return np.array([*x, total, first, sum(rest), self.curve in ("very", "long"), n[0] in (1, 2)])""",
}


def module_with(body, folder):
    path = folder / "trial.py"
    path.write_text(MODULE.format(body=textwrap.indent(textwrap.dedent(body).strip(), " " * 8)))
    spec = importlib.util.spec_from_file_location("trial", path)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def joined(expressions):
    return f"return np.hstack(({', '.join(f'np.array({each}).flatten()' for each in expressions.split('; '))},))"


@pytest.mark.parametrize("name", [*EXPRESSIONS, *BODIES])
def test_every_target_gives_what_numpy_gives(name, tmp_path):
    stage = module_with(BODIES.get(name) or joined(EXPRESSIONS[name]), tmp_path).Trial
    rng = np.random.default_rng(0)
    inputs = {
        "x": rng.normal(size=(12, 6)),
        "m": rng.normal(size=(12, 2, 3)),
        "z": rng.normal(size=(12, 3, 2)) @ [1, 1j],
        "n": rng.integers(-7, 8, (12, 3)),
    }
    plain = stage()
    plain.setup(None)
    expected = [plain.step(*(each.copy() for each in row)) for row in zip(*inputs.values(), strict=True)]
    # The module's taps are float32, which plain numpy keeps to.
    np.testing.assert_allclose(check_stage(stage, inputs, float32_tolerance=2e-6), expected, rtol=1e-7, atol=1e-12)
