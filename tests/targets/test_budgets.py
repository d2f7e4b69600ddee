"""Budgets refuse what does not fit, and a user's own processor is a file."""

import importlib.util

import numpy as np
import pytest

from relayfw import Context, Floats, Relay, Stage
from relayfw.backend import OperationCounter, Slot, stage_operations
from relayfw.extension.registry import registry
from relayfw.testing import _node
from small_schemes import OVERCURRENT, write
from target_helpers import DSK_FILE, every_scheme


@pytest.fixture(autouse=True)
def _model_only(monkeypatch):
    monkeypatch.setenv("RELAYFW_C6X_CC", "none")


def refusal(cli, *arguments):
    outcome = cli(*arguments, "--json")
    assert outcome.status == 3
    assert outcome.json["budget"]["fits"] is False
    return outcome.json["error"], outcome.json["budget"]


@pytest.mark.parametrize("scheme", every_scheme("hybrid"))
def test_every_shipped_scheme_within_the_adcs_rate_fits_the_dsk(scheme):
    budget = registry().targets.find("dsk").budget(Relay(scheme).plan)
    assert budget.fits or budget.rate_hz > 250_000
    assert sum(budget.stages[name] for name in budget.worst_tick_stages) + budget.overhead_cycles == budget.cycles_worst
    assert budget.cycles_mean <= budget.cycles_worst
    assert budget.cycles_available == int(150e6 / budget.rate_hz)
    assert budget.fits == (budget.cycles_worst <= budget.cycles_available)
    assert budget.highest_rate_hz == min(250_000, 150_000_000 // budget.cycles_worst)


def test_too_heavy(cli):
    error, budget = refusal(cli, "check", "hybrid", "--target", "dsk", "--set", "correlator.samples=400")
    assert f"{budget['cycles_worst'] - budget['cycles_available']:,} more than the 9,765" in error
    assert "costliest stages: correlator" in error


@pytest.mark.parametrize("command", ["check", "run", "build"])
def test_too_fast(cli, tmp_path, command):
    more = ["--out", tmp_path / "out"] * (command == "build")
    error, _ = refusal(cli, command, "hybrid", "--target", "dsk", "--set", "adc.rate_hz=61440", *more)
    assert "more than the 2,441 in a sampling period at 61,440 Hz" in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(("target", "samples"), [("dsk", 1_500_000), ("cortex-m4", 200_000)])
def test_too_large(cli, tmp_path, target, samples):
    pytest.importorskip("unicorn")
    scheme = write(tmp_path, f'{OVERCURRENT}[stage.history]\nkind = "delay"\nin.x = "adc"\nsamples = {samples}\n')
    error, budget = refusal(cli, "check", scheme, "--target", target)
    assert budget["ram_bytes"] > 3 * 4 * samples > budget["ram_available_bytes"]
    assert "bytes of RAM" in error
    assert "largest stages: history" in error


def test_faster_than_the_adc(cli, tmp_path):
    error, _ = refusal(cli, "check", write(tmp_path), "--target", "dsk", "--set", "adc.rate_hz=300000")
    assert "300,000 Hz is faster than the ADC's limit of 250,000 Hz" in error


def test_a_broken_budget_is_printed_with_its_stages(cli):
    outcome = cli("check", "hybrid", "--target", "dsk", "--set", "correlator.samples=400")
    assert outcome.status == 3
    assert all(words in outcome.out for words in ("does not fit", "worst tick", "correlator", "highest rate"))


def test_a_seventh_channel_is_a_warning(tmp_path):
    scheme = write(tmp_path, old='in.x = "terminal.i"', new='in.x = ["terminal.vi", "terminal.i[0]"]')
    scheme.write_text(scheme.read_text().replace('phases = "high"', ""))
    assert any("second converter" in each for each in Relay(scheme, target="dsk").warnings)


class Dot(Stage):
    def setup(self, ctx: Context) -> None:
        self.taps = np.ones(ctx.shape("x"))

    def step(self, x: Floats) -> float:
        total = 0.0
        for k in range(len(x)):
            total += self.taps[k] * x[k]
        return total


class Ratio(Stage):
    def step(self, a: float, b: float) -> float:
        return a / b


class Sum(Stage):
    def step(self, a: float, b: float) -> float:
        return a + b


def modelled(stage, inputs, **settings):
    counter = OperationCounter(registry().targets.find("dsk").facts.prices)
    return counter.cycles(stage_operations(Slot(_node(stage, inputs, settings, 960, None)[0], 1, 0, 0), counter))


def test_prices_are_not_below_what_gcc_is_known_to_spend():
    """28 cycles on a biquad section, 14 on a tap and 30 on a division."""
    one, two = (modelled("butterworth", {"x": 0.0}, order=order, cutoff_hz=100) for order in (2, 4))
    assert two - one >= 28
    assert modelled(Dot, {"x": np.zeros((1, 11))}) - modelled(Dot, {"x": np.zeros((1, 10))}) >= 14
    assert modelled(Ratio, {"a": 1.0, "b": 1.0}) - modelled(Sum, {"a": 1.0, "b": 1.0}) >= 30


def chip(folder, old="", new=""):
    return write(folder, DSK_FILE.replace('family = "c67x"\n', ""), "my-chip.toml", old=old, new=new)


def test_a_processor_of_ones_own_runs_and_builds(cli, tmp_path):
    path = chip(tmp_path, "150e6", "30e6")
    result = cli("run", write(tmp_path), "--target", path, "--json").json
    assert result["trip"]
    assert (result["budget"]["target"], result["budget"]["cycles_available"]) == ("my-chip", 37_500)
    assert cli("build", write(tmp_path), "--target", path, "--out", tmp_path / "out").status == 0
    assert "does not fit my-chip" in refusal(cli, "check", "hybrid", "--target", path)[0]


def test_too_much_program(cli, tmp_path):
    path = chip(tmp_path, "[memory]", "[memory]\nprogram_bytes = 2000")
    assert "bytes of program" in refusal(cli, "check", "hybrid", "--target", path)[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("float_divide =", "# float_divide =", "there is no price for float_divide"),
        ("float_divide =", "float_div =", 'did you mean "float_divide"'),
        ("store = ", "store = -", "cycles.store: should be greater than or equal to 0"),
        ("clock_hz", "clock_mhz", 'did you mean "clock_hz"'),
        ("150e6", '"150 MHz"', "processor.clock_hz: should be a valid number"),
        ("150e6", "0", "processor.clock_hz"),
        ("[processor]", '[processor]\nfamily = "z80"', "processor.family"),
        ("[processor]", "[scheme]", "not a processor's file"),
    ],
)
def test_a_mistake_in_a_processors_file_is_named(cli, tmp_path, old, new, words):
    outcome = cli("check", write(tmp_path), "--target", chip(tmp_path, old, new), "--json")
    assert outcome.status == 2
    assert "my-chip.toml:" in outcome.json["error"]
    assert words in outcome.json["error"]


def test_a_processors_file_that_is_not_there(cli, tmp_path):
    outcome = cli("check", "hybrid", "--target", tmp_path / "absent.toml", "--json")
    assert (outcome.status, "absent.toml" in outcome.json["error"]) == (2, True)


def test_the_emulators_packages_are_asked_for_by_name(cli, monkeypatch):
    find = importlib.util.find_spec
    monkeypatch.setattr(
        importlib.util, "find_spec", lambda name, *rest: None if name == "unicorn" else find(name, *rest)
    )
    outcome = cli("run", "hybrid", "--target", "cortex-m4", "--json")
    assert outcome.status == 2
    assert "pip install unicorn" in outcome.json["error"]
