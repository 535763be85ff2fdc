"""Low-rank multivariate regression with a proved rank, as scikit-learn estimators over the nmlr command."""

from ._classifiers import NuclearNormClassifier, NuclearNormClassifierCV
from ._components import Components
from ._cv import NuclearNormRegressionCV, ReducedRankRegressionCV
from ._estimators import NuclearNormRegression, ReducedRankRegression, load
from ._messages import NmlrError, NmlrWarning
from ._model import Certificate, RankTarget
from ._path import RegularizationPath, SparsityPath, nuclear_norm_path, sparsity_path
from ._score import ClassEvaluation, Evaluation
from ._selection import SparseReducedRankRegression, SparseReducedRankRegressionCV
from ._significance import Significance, TermTest, permutation_test

__all__ = [
    "Certificate",
    "ClassEvaluation",
    "Components",
    "Evaluation",
    "NmlrError",
    "NmlrWarning",
    "NuclearNormClassifier",
    "NuclearNormClassifierCV",
    "NuclearNormRegression",
    "NuclearNormRegressionCV",
    "RankTarget",
    "ReducedRankRegression",
    "ReducedRankRegressionCV",
    "RegularizationPath",
    "Significance",
    "SparseReducedRankRegression",
    "SparseReducedRankRegressionCV",
    "SparsityPath",
    "TermTest",
    "load",
    "nuclear_norm_path",
    "permutation_test",
    "sparsity_path",
]
