\name{cv.nmlr}
\alias{cv.nmlr}
\alias{cv.nmlr.default}
\title{Choose the penalty or the rank by cross-validation}
\description{
Estimates the prediction error along a grid of lambda, or with \code{method = "rrr"} for each rank and ridge, and refits on all rows
at the best. With no grid given, it stops once the error has clearly turned up, and goes below the default grid while it falls.
}
\usage{
cv.nmlr(x, ...)

\method{cv.nmlr}{default}(x, y, lambda = NULL, ratio = NULL, method = "nuclear",
        weights = NULL, covariates = NULL, ridge = NULL,
        standardize = FALSE, intercept = TRUE, allow.missing = FALSE,
        nfolds = 5, foldid = NULL, keep = FALSE,
        nlambda = NULL, lambda.min.ratio = NULL, max.rank = NULL,
        tol = NULL, maxit = NULL, route = "auto", proof = "auto",
        standardize.responses = FALSE,
        select = NULL, sparsity = NULL, sparsity.ratio = NULL, relax = FALSE,
        rank = NULL, split = "random", gap = 0, groups = NULL, repeats = 1,
        splits = NULL, family = "gaussian", type.measure = "default",
        top = NULL, ..., impute = NULL)
}
\arguments{
\item{x, y, method, family, weights, covariates}{The data and the method, as for \code{\link{nmlr}}.}
\item{lambda, ratio, nlambda, lambda.min.ratio}{The grid, as for \code{\link{nmlr}}.}
\item{ridge}{One ridge, or with \code{"rrr"} those to try, for which the default is a grid.}
\item{standardize, standardize.responses, intercept, allow.missing, tol, maxit, route, proof}{As for \code{\link{nmlr}}.}
\item{impute}{As for \code{\link{nmlr}}. Each fold fills \code{x} with the means of its own training rows.}
\item{nfolds}{The number of folds. \code{\link{set.seed}} fixes random ones.}
\item{foldid}{Each row's fold, in place of \code{nfolds}.}
\item{split}{\code{"random"}; \code{"blocks"}, which holds out runs of rows in their order; or \code{"rolling"}, which trains only on the rows
  before each run. Random folds flatter a model if rows are related.}
\item{gap}{How many rows to leave out of training before the held-out ones, and with \code{"blocks"} after them too.}
\item{groups}{Each row's group, such as its patient or site, which no fold divides. \code{split} and \code{gap} then count groups,
  in order of first appearance.}
\item{repeats}{How many times to draw random folds. It steadies the curve.}
\item{splits}{In place of all those, a list with a \code{list(train = , test = )} of row numbers for each fold.}
\item{type.measure, top}{For \link[=nmlr_classes]{classes and labels}, the error in \code{cvm}: the mean \code{"deviance"} (the default);
  \code{"class"}, the share misclassified; or \code{"precision"}, the share of each row's \code{top} (default 1) likeliest that are wrong.}
\item{keep}{Whether to return the out-of-fold predictions at the least error.}
\item{max.rank}{End the grid where the rank passes this. With \code{"rrr"}, the highest rank to try.}
\item{select, sparsity, sparsity.ratio, relax}{With \code{"rrr"}, these select predictors, inside each fold: see \link{nmlr_selection}.}
\item{rank}{When selecting predictors, the one rank to use, in place of \code{max.rank}.}
\item{...}{Passed to the method. The default takes no others; for a formula and a data frame, see \code{\link{nmlr.formula}}.}
}
\value{
A list of class \code{"cv.nmlr"}, which keeps the data, with
\item{lambda, rank}{The grid. With \code{"rrr"} it is \code{ridge} and \code{rank}.}
\item{rank.proved}{\code{FALSE} where a rank is only an estimate, as on the subspace route. Printing and plotting mark those with \code{~}.}
\item{cvm, cvsd}{The held-out mean squared error and its standard error. The mean is over all entries of \code{y}.
  glmnet's \code{"mgaussian"} sums over the responses, so multiply both by \code{ncol(y)} to compare with it.
  With \code{"rrr"} they have a row for each ridge and a column for each rank.}
\item{lambda.min, lambda.1se}{The lambda of least error, and the largest within one standard error of it. With \code{"rrr"} they are
  \code{rank.min}, \code{ridge.min}, \code{rank.1se} and \code{ridge.1se}.}
\item{lambda.paired}{The largest lambda whose excess over the least error, fold by fold, is within one standard error of that excess.
  With \code{"rrr"} it is \code{rank.paired} and \code{ridge.paired}.}
\item{fold_errors}{Each fold's own \code{cvm}. The first index is the fold.}
\item{flat_ranks}{If the curve is flat, the lowest and highest of the ranks that predict about equally well; otherwise \code{NULL}.}
\item{fit}{The \code{\link{nmlr}} fit to all rows at the least error, with its certificate.}
\item{held_out_r_squared, held_out_rmse}{Each response's held-out R-squared and root mean squared error there.}
\item{held_out_pooled_r_squared}{The same R-squared, with its sums over all responses.}
\item{splits, foldid}{The folds' rows, and each row's fold if they are a partition. Give either again to compare models on the same folds.}
\item{fit.preval}{With \code{keep}, each row's prediction by the first fold that holds it out, or \code{NaN} if none does.}
}
\seealso{\code{\link{predict.cv.nmlr}}, \code{\link{plot.cv.nmlr}}}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
set.seed(1)
cv <- cv.nmlr(mtcars[c("cyl", "disp", "hp", "wt")], mtcars[c("mpg", "qsec")],
              standardize = TRUE)
plot(cv)
predict(cv, mtcars[1:3, ], s = "lambda.1se")
\dontshow{\})}
}
