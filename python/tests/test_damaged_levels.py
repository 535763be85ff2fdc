"""A model whose categories disagree with its arrays is refused."""

import json

import numpy as np
import pandas as pd
import pytest

import nmlr


@pytest.mark.parametrize("levels", ["abcd", "ab", "abcc", "abd", ""])
def test_other_levels_are_damage(tmp_path, levels):
    rng = np.random.default_rng(0)
    model = nmlr.ReducedRankRegression(rank=1)
    model.fit(rng.normal(size=(12, 3)), rng.normal(size=(12, 2)), covariates=pd.DataFrame({"site": list("abc") * 4}))
    model.save(tmp_path / "model.npz")
    nmlr.load(tmp_path / "model.npz")
    arrays = dict(np.load(tmp_path / "model.npz"))
    info = json.loads(str(arrays["info"]))
    info["categories"][0]["levels"] = list(levels)
    np.savez(tmp_path / "bad.npz", **{**arrays, "info": json.dumps(info)})
    with pytest.raises(ValueError, match="the levels of its category 'site'"):
        nmlr.load(tmp_path / "bad.npz")
