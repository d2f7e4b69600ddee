"""Single-ended location by waves: finding the echo of the first front that left the relay."""

import math
from typing import NamedTuple

import numpy as np

from relayfw import Context, Curve, Drawing, Floats, Stage, View, setting, state


class Correlation(NamedTuple):
    match: float
    lag: int
    front: float
    finished: bool


class Correlator(Stage):
    """Stores the outgoing wave's first front, and correlates its negative with the incoming wave that follows.

    match = −Σ (s − mean s)(r − mean r) / (N · σs · σr), for the stored front s and the latest N incoming samples r.
    `lag` counts samples from 1 during the search, and is otherwise 0. `front` is the largest incoming sample while the
    front was stored. `finished` is true from the search's last sample for as long as `start` is.
    """

    kind = "correlator"
    units = {"front": "incoming"}
    samples: int = setting(10, ge=3, le=4096, doc="N, the length of the stored front")
    samples_before: int = setting(3, ge=0, doc="How many of them come before `start`")
    search_ms: float = setting("2000 * line.travel_time_s", gt=0, le=1e4, doc="The longest lag")
    least_echo: float = setting(0.0, ge=0, doc="An echo with σr under this fraction of σs matches that much less")
    stored: Floats = state()
    latest: Floats = state()
    stored_energy: float = state(0.0)
    front: float = state(0.0)
    age: int = state(0)

    def setup(self, ctx: Context) -> None:
        if self.samples_before >= self.samples:
            raise ValueError("samples_before must be less than samples")
        self.stored, self.latest = np.zeros(self.samples), np.zeros(self.samples)
        self.storing_samples = self.samples - self.samples_before
        self.last_lag = ctx.samples(self.search_ms)
        self.per_sample = 1 / self.samples
        self.fill_samples = self.samples

    def step(self, incoming: float, outgoing: float, start: bool) -> Correlation:
        self.age = min(self.age + 1, self.storing_samples + self.last_lag + 1) if start else 0
        lag = self.age - self.storing_samples
        self.latest[:-1], self.latest[-1] = self.latest[1:], incoming
        if lag <= 0:
            self.stored[:-1], self.stored[-1] = self.stored[1:], outgoing
            self.front = max(self.front, abs(incoming)) if start else 0.0
            if lag == 0:
                self.stored -= self.stored.sum() * self.per_sample
                self.stored_energy = float(self.stored @ self.stored)
            return Correlation(0.0, 0, self.front, False)
        if lag > self.last_lag:
            return Correlation(0.0, 0, self.front, True)
        mean, product, energy = self.latest.sum() * self.per_sample, 0.0, 0.0
        for latest, stored in zip(self.latest, self.stored, strict=True):
            product += (latest - mean) * stored
            energy += (latest - mean) ** 2
        scale = math.sqrt(max(energy, self.least_echo * self.least_echo * self.stored_energy) * self.stored_energy)
        return Correlation(-product / scale if scale > 0.0 else 0.0, lag, self.front, lag == self.last_lag)


class Echo(NamedTuple):
    distance_km: float
    peak: float


class EchoDistance(Stage):
    """The distance that the largest peak of a correlation stands for; NaN while there is none.

    distance = speed · lag / 2.
    """

    kind = "echo_distance"
    units = {"distance_km": "km"}
    least_peak: float = setting(0.25, ge=0, doc="A lower peak is no echo")
    speed_km_per_s: float = setting("line.speed_km_per_s", gt=0, doc="Of the aerial modes")
    from_km: float = setting(0.0, ge=0, doc="Nearer peaks are passed over")
    interpolate: bool = setting(False, doc="Place the peak between samples, on a parabola through three")
    previous: float = state(0.0)
    rise: float = state(0.0)
    peak: float = state(0.0)
    peak_lag: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.km_per_sample = self.speed_km_per_s / ctx.rate_hz / 2
        self.first_lag = math.floor(self.from_km / self.km_per_sample)

    def gain(self, frequency_hz: float) -> float:
        """A distance is no waveform, so a slower stage may sample it freely."""
        return 0.0

    def step(self, match: float, lag: int) -> Echo:
        if lag == 1:
            self.peak, self.peak_lag = 0.0, 0.0
        elif lag > 1 and self.rise > 0.0 and match <= self.previous and self.previous > max(self.peak, self.least_peak):
            between = self.rise / (self.rise + self.previous - match) - 0.5 if self.interpolate else 0.0
            self.peak, self.peak_lag = self.previous, lag - 1 + between
        self.rise = match - self.previous if lag > max(1, self.first_lag) else 0.0
        self.previous = match
        return Echo(self.peak_lag * self.km_per_sample if self.peak_lag > 0 else math.nan, self.peak)

    def draw(self, view: View) -> list[Drawing]:
        searching = view.inputs["lag"] > 0
        if not searching.any():
            return []
        distance_km, last = view.inputs["lag"][searching] * self.km_per_sample, np.flatnonzero(searching)[-1:]
        curves = [
            Curve("correlation", distance_km, view.inputs["match"][searching], time_ms=view.time_ms[searching]),
            Curve("least peak", [0, distance_km.max()], [self.least_peak] * 2),
            Curve("echo", view.outputs["distance_km"][last], view.outputs["peak"][last], "points"),
        ]
        return [Drawing(f"Correlator output ({view.name})", "Distance (km)", "Correlation", curves)]


class Analysis(NamedTuple):
    usable: bool
    weak: bool
    close_in: bool
    mean_over_rms: float


class WavefrontAnalyser(Stage):
    """Says when a finished correlation cannot be trusted: the first front was weak, or the fault is close in.

    Close in, the echoes merge, and the mean over the RMS of the correlation over the first `window_ms` comes near 1.
    """

    kind = "wavefront_analyser"
    least_front: float = setting(ge=0, unit="front", doc="In the waves' units")
    most_mean_over_rms: float = setting(0.7, gt=0, doc="Above this the fault is close in")
    window_ms: float = setting("1000 * line.travel_time_s", gt=0, le=1e4, doc="The lags that it averages")
    total: float = state(0.0)
    squares: float = state(0.0)

    def setup(self, ctx: Context) -> None:
        self.window_samples = ctx.samples(self.window_ms)

    def step(self, match: float, lag: int, front: float, finished: bool) -> Analysis:
        if lag == 1:
            self.total = self.squares = 0.0
        if 0 < lag <= self.window_samples:
            self.total += match
            self.squares += match * match
        ratio = self.total / math.sqrt(self.squares * self.window_samples) if self.squares > 0.0 else 0.0
        weak, close_in = front < self.least_front, ratio > self.most_mean_over_rms
        return Analysis(finished and not (weak or close_in), finished and weak, finished and close_in, ratio)
