import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from relayfw_fault_classifier import FaultClassifier
from relayfw_fault_classifier.classifier import TYPES

from relayfw import Fault, InputError, Relay, load_scheme
from relayfw.testing import check_stage

WEIGHTS = load_scheme("fault-classifier").path.with_name("weights.npz")
A = np.exp(2j * np.pi / 3)


def test_it_names_the_textbooks_currents_in_python_and_in_c():
    changes = {"AG": [1, 0, 0], "CG": [0, 0, 1], "BC": [0, 1, -1], "BCG": [0, A**2, A], "ABC": [1, A**2, A]}
    inputs = {"change": 5000 * np.array(list(changes.values()), complex)}
    verdicts = check_stage(FaultClassifier, inputs, {"weights": WEIGHTS}, float32_tolerance=0)
    assert [TYPES[each] for each in verdicts["type"]] == list(changes)


@pytest.mark.parametrize("name", TYPES)
def test_it_names_each_type_on_a_network_that_it_was_not_trained_on(name):
    result = Relay("fault-classifier", "dorsey-500kv").simulate(Fault(name, at=0.6, rf=5))
    assert TYPES[result.signal("network.type")[result.signal("settled")][0]] == name
    assert set(result.phases) == set(name) - {"G"}


def test_it_takes_a_small_share_of_a_cortex_m4():
    pytest.importorskip("unicorn", reason="needs relayfw's cortex-m4 extra")
    relay = Relay("fault-classifier", target="cortex-m4")
    assert relay.simulate().phases == "BC"
    assert relay.budget.load < 0.1


def test_weights_of_another_shape_are_refused(tmp_path):
    np.savez(tmp_path / "mine.npz", **{**np.load(WEIGHTS), "w1": np.ones((16, 6))})
    with pytest.raises(InputError, match=r"mine\.npz is not a network from 7 features"):
        Relay("fault-classifier", settings={"weights": tmp_path / "mine.npz"})


def test_a_short_training_gives_weights_that_work(tmp_path):
    script = Path(__file__).parents[1] / "train.py"
    table = subprocess.check_output([sys.executable, script, "mine.npz", "--cases", "100"], cwd=tmp_path, text=True)
    shares = [float(line.split("|")[4].strip(" %")) for line in table.splitlines() if "| ideal |" in line]
    assert len(shares) == 2
    assert min(shares) > 85
