import numpy as np
import pandas as pd
import pytest

import nmlr


@pytest.mark.parametrize("method", ["nuclear", "rrr"])
def test_the_planted_rank_is_found(problem, method):
    result = nmlr.permutation_test(*problem, method=method, permutations=199)
    assert (result.significant_rank, result.p_value, len(result.p_values)) == (2, 1 / 200, 3)
    assert (result.f is None) == (method == "nuclear")


def test_f_and_the_terms_are_those_of_least_squares(problem):
    X, Y = problem
    frame = pd.DataFrame(X[:, :3], columns=list("abc"))
    frame.insert(1, "kind", pd.Categorical(["u", "v", "w"] * 20))

    def loss(columns):
        design = np.column_stack([np.ones(60), pd.get_dummies(frame[columns]).to_numpy(float)])
        return np.square(Y - design @ np.linalg.lstsq(design, Y, rcond=None)[0]).sum()

    result = nmlr.permutation_test(frame, Y, method="rrr", terms=True, permutations=19)
    whole, total = loss(list(frame)), np.square(Y - Y.mean(axis=0)).sum()
    assert result.f == pytest.approx((total - whole) / 5 / (whole / 54))
    assert result.adjusted_r_squared == pytest.approx(1 - whole / total * 59 / 54)
    assert [(term.name, term.df) for term in result.terms] == [("a", 1), ("kind", 2), ("b", 1), ("c", 1)]
    assert result.terms[1].f == pytest.approx((loss(list("abc")) - whole) / 2 / (whole / 54))


def test_blocks_and_covariates_each_remove_a_difference_between_sites():
    rng = np.random.default_rng(0)
    site = np.repeat(["north", "south", "west"], 20)
    shift = np.repeat([-3.0, 0.0, 3.0], 20)[:, np.newaxis]
    X, Y = rng.normal(size=(60, 4)) + shift, rng.normal(size=(60, 3)) + shift
    assert nmlr.permutation_test(X, Y, permutations=199).p_value == 1 / 200
    assert nmlr.permutation_test(X, Y, blocks=site, permutations=199).p_value > 0.05
    assert nmlr.permutation_test(X, Y, covariates=site, permutations=199).p_value > 0.05


def test_refusals_are_in_pythons_terms(problem):
    X, Y = problem
    with pytest.raises(nmlr.NmlrError, match="method='nuclear'"):
        nmlr.permutation_test(X[:8], Y[:8], method="rrr")
    with pytest.raises(ValueError, match=r"blocks\[1\] is missing"):
        nmlr.permutation_test(X, Y, blocks=[1.0, np.nan] * 30)
    with pytest.raises(ValueError, match="blocks has 2"):
        nmlr.permutation_test(X, Y, blocks=[1, 2])
