"""A fitted model: its factors, its certificate, and its file, which docs/formats.md describes."""

from __future__ import annotations

import dataclasses
import json
import math
import os
import shutil
import uuid
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Mapping

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ._categories import check_levels, dummy_names, source_columns
from ._types import FilePath, Floats, Json, Table

FORMAT = "nmlr model"
NEWEST_VERSION = 3
CENTRED_ENTRIES = 1 << 20  # X is centred 8 MB at a time, so that predicting never copies it whole.
NEAR_MEAN = 1 / 32  # As a share of the mean.


@dataclass(frozen=True)
class Certificate:
    """What the solver proved about a fit.

    `gap` is the duality gap relative to `objective`. The exact solution's rank lies between `rank_lower` and
    `rank_upper`, except with `failure_probability`, which is 0 unless `proof` is "randomised". Reduced-rank
    regression has its rank by construction, and its `proof` is "none". Where it selects predictors below full rank,
    the fit is a stationary point with no proof that it is the best one, and `gap` is NaN.

    A `family` other than "gaussian" has `deviance` and `deviance_explained`, and its `r_squared` is NaN.
    """

    lam: float
    lam_max: float
    objective: float
    gap: float
    converged: bool
    iterations: int
    r_squared: float
    rank: int
    rank_lower: int
    rank_upper: int
    method: str = "nuclear"
    route: str = "core"
    proof: str = "deterministic"
    failure_probability: float = 0.0
    unproved_because: str = ""
    family: str = "gaussian"
    deviance: float | None = None
    deviance_explained: float | None = None

    @property
    def certified(self) -> bool:
        """Whether `rank` is proved to be the exact solution's."""
        return self.proof != "none" and self.rank_lower == self.rank == self.rank_upper

    @classmethod
    def from_json(cls, fit: Json) -> Certificate:
        known = {field.name: fit[field.name] for field in dataclasses.fields(cls) if field.name in fit}
        if not fit.get("convex", True):
            known["gap"] = math.nan  # The command's 0 would read as a proof.
        if fit.get("family", "gaussian") != "gaussian":
            # A model's file keeps the share of the deviance under r_squared.
            known.setdefault("deviance_explained", fit.get("r_squared"))
            known["r_squared"] = math.nan
        return cls(lam=fit["lambda"], lam_max=fit["lambda_max"], **known)


@dataclass(frozen=True)
class RankTarget:
    """The end of a search for `rank`. At `next_lam`, just below the fit's λ, the rank is at least `next_rank`.

    That is a proved bound, so with missing responses it is at most 1, although a rank above `rank` was found there.
    """

    rank: int
    next_lam: float
    next_rank: int
    proved: bool


@dataclass
class Model:
    """The arrays of a model's file, by their names there, and its `info`. A list of names is empty if unknown."""

    arrays: dict[str, Floats]
    names: dict[str, list[str]]
    info: Json

    @property
    def certificate(self) -> Certificate:
        return Certificate.from_json({**self.info["certificate"], **self.info.get("selection", {})})

    @property
    def family(self) -> str:
        return str(self.info["certificate"].get("family", "gaussian"))

    @property
    def covariate_count(self) -> int:
        return int(self.info.get("covariates", 0))

    @property
    def covariate_positions(self) -> list[int]:
        """The covariates' positions among the columns of the X that was fitted, if they were in it."""
        return list(self.info.get("covariate_columns", []))

    def levels(self, *, covariate: bool) -> dict[str, list[str]]:
        """Return the levels of each category among the covariates, or among the predictors."""
        categories = self.info.get("categories") or []
        return {each["name"]: each["levels"] for each in categories if each.get("covariate", False) == covariate}

    def coefficient_norms(self, *, covariate: bool) -> Floats:
        """Return the norm of each covariate's coefficients, or each predictor's. A category's dummies count as one."""
        arrays = self.arrays
        if covariate:
            rows = arrays["covariate_coefficients"]
        else:  # These rows have the norms of B's, which is never formed.
            rows = arrays["left"] @ np.linalg.qr(arrays["right"] * arrays["singular_values"])[1].T
        squares, levels = np.square(rows).sum(axis=1), self.levels(covariate=covariate)
        if levels:
            names = self.names["covariate" if covariate else "x"]
            square_of = dict(zip(names, squares))
            squares = [
                sum(square_of[name] for name in dummy_names([column], levels))
                for column in source_columns(names, levels)
            ]
        return np.asarray(np.sqrt(squares))

    def scores(self, X: Table) -> Floats:
        return centred_product(X, self.arrays["x_mean"], self.arrays["left"], self.arrays.get("x_imputed"))

    def linear_predictor(self, X: Table, covariates: Table) -> Floats:
        arrays = self.arrays
        predicted: Floats = (self.scores(X) * arrays["singular_values"]) @ arrays["right"].T
        if self.covariate_count:
            predicted += centred_product(covariates, arrays["covariate_mean"], arrays["covariate_coefficients"])
        predicted += arrays["y_mean"]
        return predicted

    def unnamed(self) -> Model:
        """Return the model with no names and no categories, for which the command takes each column as it comes."""
        info = {key: value for key, value in self.info.items() if key not in ("categories", "covariate_columns")}
        kinds = ("x", "y", "covariate") if self.covariate_count else ("x", "y")
        return Model(self.arrays, {kind: [] for kind in kinds}, info)

    def save(self, path: FilePath) -> None:
        """Write to a temporary file and rename it, so that a failure leaves the old file whole."""
        info = {**self.info, **{f"has_{kind}_names": bool(names) for kind, names in self.names.items()}}
        contents: dict[str, Any] = {
            "format": FORMAT,
            "format_version": np.int64(version_for(info)),
            "info": json.dumps(info),
            **{name: np.ascontiguousarray(array) for name, array in self.arrays.items()},
            **{f"{kind}_names": np.array(names, dtype=str) for kind, names in self.names.items()},
        }
        target = Path(os.path.realpath(path))
        unfinished = target.with_name(f".nmlr-{uuid.uuid4().hex}")
        try:
            with open(unfinished, "xb") as file:
                np.savez(file, **contents)
                file.flush()
                os.fsync(file.fileno())
            if target.is_file():
                shutil.copymode(target, unfinished)
            os.replace(unfinished, target)
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from None
        finally:
            unfinished.unlink(missing_ok=True)

    @classmethod
    def load(cls, path: FilePath) -> Model:
        with open(path, "rb") as file:
            try:
                if not zipfile.is_zipfile(file):
                    raise ValueError("it is not a whole .npz archive")
                file.seek(0)
                with np.load(file, allow_pickle=False) as archive:
                    return cls.from_archive(archive)
            except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
                raise ValueError(f"cannot read {os.fspath(path)} as an nmlr model: {error}") from None

    @classmethod
    def from_archive(cls, archive: Mapping[str, Any]) -> Model:
        if str(archive["format"]) != FORMAT:
            raise ValueError(f"its format is {str(archive['format'])!r}")
        version = int(archive["format_version"])
        if not 1 <= version <= NEWEST_VERSION:
            raise ValueError(f"it has version {version}, and this nmlr reads 1 to {NEWEST_VERSION}; upgrade nmlr")
        info = json.loads(str(archive["info"]))
        family = info["certificate"].get("family", "gaussian")
        if family not in (("binomial", "multinomial") if version == 3 else ("gaussian",)):
            raise ValueError(f"it has version {version}, but the family {family!r}")
        p, q, rank = info["p"], info["q"], Certificate.from_json(info["certificate"]).rank
        shapes = {
            "left": (p, rank), "singular_values": (rank,), "right": (q, rank),
            "intercept": (q,), "x_mean": (p,), "y_mean": (q,),
        }
        name_counts = {"x": p, "y": q}
        if has_covariate_arrays(info):
            count = name_counts["covariate"] = info.get("covariates", 0)
            shapes.update(covariate_coefficients=(count, q), covariate_mean=(count,))
        optional = {
            "component_rotation": (rank, rank), "component_covariates": (info.get("covariates", 0), rank),
            "x_imputed": (p,),
        }
        shapes.update({name: shape for name, shape in optional.items() if name in archive})

        arrays = {name: np.asarray(archive[name], dtype=np.float64) for name in shapes}
        for name, array in arrays.items():
            if array.shape != shapes[name] or not np.isfinite(array).all():
                raise ValueError(f"{name} should hold finite numbers in the shape {shapes[name]}")
        names = {kind: [str(name) for name in archive[f"{kind}_names"]] for kind in name_counts}
        for kind, count in name_counts.items():
            if len(names[kind]) != (count if info.get(f"has_{kind}_names") else 0):
                raise ValueError(f"it has {len(names[kind])} {kind}_names for {count} columns")
        if "covariate_coefficients" in archive and "covariate" not in names and archive["covariate_coefficients"].size:
            raise ValueError("it has the coefficients of covariates, but does not list any")
        model = cls(arrays, names, info)
        for kind in names.keys() - {"y"}:
            check_levels(model.levels(covariate=kind == "covariate"), names[kind], arrays[f"{kind}_mean"])
        positions = model.covariate_positions
        if not all(isinstance(position, int) and 0 <= position < p + len(set(positions)) for position in positions):
            raise ValueError(f"its covariate_columns, {positions}, are not positions in X")
        if "selection" in info:
            check_selection(info["selection"], arrays["left"])
        return model


def check_selection(selection: Json, left: Floats) -> None:
    """Refuse a list of selected predictors that does not cover those with coefficients."""
    selected = selection["selected"]
    in_range = all(isinstance(position, int) and 0 <= position < len(left) for position in selected)
    if not in_range or len(selection["norms"]) != len(set(selected)) or np.delete(left, selected, axis=0).any():
        raise ValueError("its selected predictors do not match its coefficients")


def version_for(info: Json) -> int:
    """Return the oldest version whose readers predict rightly from this model."""
    if info["certificate"].get("family", "gaussian") != "gaussian":
        return 3
    return 2 if has_covariate_arrays(info) else 1


def has_covariate_arrays(info: Json) -> bool:
    return bool(info.get("covariates") or info.get("categories"))


def centred_product(X: Table, mean: Floats, factor: Floats, fills: Floats | None = None) -> Floats:
    """Return (X − mean)·factor, with any `fills` for NaN. Centring first keeps the digits that large means cancel."""
    if not sparse.issparse(X):
        return product_by_blocks(X, mean, factor, fills)
    if fills is not None and np.isnan(X.data).any():
        X = X.astype(np.float64, copy=True)
        X.sum_duplicates()
        holes = np.isnan(X.data)
        X.data[holes] = fills[X.indices[holes]]
    near = columns_near_their_mean(X, mean)
    if not near.any():
        return np.asarray(X @ factor - mean @ factor)
    others = np.where(near[:, np.newaxis], 0, factor)
    return np.asarray(product_by_blocks(X[:, near], mean[near], factor[near]) + (X @ others - mean @ others))


def columns_near_their_mean(X: Table, mean: Floats) -> NDArray[np.bool_]:
    """Mark the columns of a CSR matrix in which centring after the product would cancel more than a digit or so."""
    if not X.has_canonical_format:
        X = X.copy()
        X.sum_duplicates()
    near = np.zeros(X.shape[1], dtype=bool)
    for start in range(0, X.nnz, CENTRED_ENTRIES):
        entries = slice(start, min(start + CENTRED_ENTRIES, X.nnz))
        columns = X.indices[entries]
        near[columns[np.abs(X.data[entries] - mean[columns]) < NEAR_MEAN * np.abs(mean[columns])]] = True
    return near


def product_by_blocks(X: Table, mean: Floats, factor: Floats, fills: Floats | None = None) -> Floats:
    product = np.empty((X.shape[0], factor.shape[1]))
    step = max(1, CENTRED_ENTRIES // X.shape[1])
    for start in range(0, X.shape[0], step):
        block = X[start:start + step]
        if fills is not None:
            block = np.where(np.isnan(block), fills, block)
        product[start:start + step] = ((block.toarray() if sparse.issparse(block) else block) - mean) @ factor
    return product
