import numpy as np

from patchdash.analysis.maps.refinement import SIDE, survey


def test_a_boundary_is_found_exactly_but_an_undecided_corner_is_left_coarse():
    rows, columns = np.indices((SIDE, SIDE))
    truth = np.select([rows + columns < 41, np.hypot(rows - 150, columns - 150) < 70], [3, 2], 1).astype(np.uint8)
    cells = np.zeros_like(truth)
    while len(missing := survey(cells, undecided=3)[0]):
        cells[tuple(missing.T)] = truth[tuple(missing.T)]
    picture = survey(cells, undecided=3)[1]
    assert (picture[rows + columns > 48] == truth[rows + columns > 48]).all()
    assert (picture[truth == 3] == 3).mean() > 0.9
    assert not cells[(truth == 3) & (rows % 4 != 0)].any()
