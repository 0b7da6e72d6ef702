import pytest

from tn.lattice.wiring import Geometry, Graph

STEPS = {"left": (-1, 0), "bottom": (0, 1), "right": (1, 0), "top": (0, -1)}


@pytest.mark.parametrize(
    "geometry",
    [
        Geometry(1, 1, 2, 2, True, True),
        Geometry(3, 4, 2, 3, open_edges=(("left", 2), ("top", 1))),
        Geometry(3, 4, 2, 3, True, False, (("bottom", 0),)),
        Geometry(4, 1, 2, 3, False, True),
    ],
)
def test_each_tensor_has_the_edges_around_its_vertex(geometry):
    graph, vertices = Graph.of(geometry), geometry.rows * geometry.columns
    positions = list(map(graph.position, range(len(graph.sizes))))
    assert len(set(positions)) == len(positions)
    for (x, _), size in zip(positions, graph.sizes, strict=True):
        assert size == (geometry.column_states if x % 2 else geometry.row_states)
    roles = [None] * vertices + graph.sides
    for side, legs, site in zip(roles, graph.inputs, graph.sites, strict=True):
        row, column = divmod(site, geometry.columns)
        around = {name: (2 * column + 1 + x, 2 * row + 1 + y) for name, (x, y) in STEPS.items()}
        expected = [around[side]] if side else list(around.values())
        if len(legs) == 2:
            x, y = around[side]
            expected.insert(0, (2 * geometry.columns, y) if side == "left" else (x, 0))
        assert [positions[edge] for edge in legs] == expected
    assert all(len(ends) == 2 - (k in graph.output) for k, ends in enumerate(graph.ends))
