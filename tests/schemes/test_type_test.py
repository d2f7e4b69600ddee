"""Zone 1 in the type test, against what commercial relays' data sheets promise."""

import pytest

from relayfw import sweep


@pytest.mark.long
@pytest.mark.parametrize("study", ["type-test", "type-test-short"])
def test_zone_1_keeps_its_reach_within_5_per_cent_and_takes_at_most_0_8_cycle(study):
    rows = list(sweep("distance", None, study, jobs=1))
    assert {(row.at < 0.8, row.trip) for row in rows} == {(True, True), (False, False)}
    timed = [row.trip_ms for row in rows if (row.at, row.sir) == (0.56, 0.8)]
    assert len(timed) == (48 if study == "type-test" else 0)
    assert all(time_ms <= 16 for time_ms in timed)
