import random
from itertools import combinations, pairwise

import pytest

from relayfw.report.layout import Box, lay_out


@pytest.mark.parametrize("seed", range(8))
def test_nothing_overlaps_and_frames_hold_only_their_own(seed):
    draw = random.Random(seed)
    boxes = {f"s{k}": Box(draw.uniform(60, 160), draw.choice(["", "", "a", "b", "c"])) for k in range(40)}
    edges = sorted({(f"s{draw.randrange(max(0, k - 12), k)}", f"s{k}") for k in range(1, 40) for _ in range(2)})
    layout = lay_out(boxes, edges)

    for (upper, lower), route in layout.routes.items():
        assert (route[0], route[-1]) == (layout.boxes[upper], layout.boxes[lower])
        assert {b.layer - a.layer for a, b in pairwise(route)} == {1}
    assert set(layout.routes) == set(edges)
    spots = {spot for route in layout.routes.values() for spot in route}
    for a, b in combinations(spots, 2):
        assert a.layer != b.layer or abs(a.x - b.x) > (a.width + b.width) / 2 + 5
    for spot in spots:
        left, right = spot.x - spot.width / 2, spot.x + spot.width / 2
        assert 0 < left <= right < layout.width
        for group, frame in layout.frames.items():
            if spot.group == group:
                assert frame.left < left <= right < frame.right
                assert frame.first_layer <= spot.layer <= frame.last_layer
            elif frame.first_layer <= spot.layer <= frame.last_layer:
                assert right < frame.left or frame.right < left


def test_a_tree_has_no_crossing_and_a_chain_is_upright():
    edges = [(str(k // 2), str(k)) for k in random.Random(1).sample(range(2, 15), 13)] + [
        ("top", "1"),
        ("first", "top"),
    ]
    layout = lay_out({name: Box(80) for edge in edges for name in edge}, edges)
    for (a, b), (c, d) in combinations(layout.routes.values(), 2):
        assert a.layer != c.layer or (a.x - c.x) * (b.x - d.x) >= 0
    assert layout.boxes["first"].x == pytest.approx(layout.boxes["1"].x)


def test_many_stages_in_parallel_spill_into_several_layers():
    edges = [edge for k in range(30) for edge in (("top", str(k)), (str(k), "bottom"))]
    assert lay_out({name: Box(100) for edge in edges for name in edge}, edges).width < 30 * 100 / 2
