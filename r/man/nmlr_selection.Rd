\name{nmlr_selection}
\alias{nmlr_selection}
\alias{print.nmlr_selection}
\alias{print.nmlr_selection_path}
\alias{print.cv.nmlr_selection}
\alias{plot.nmlr_selection}
\alias{plot.nmlr_selection_path}
\alias{plot.cv.nmlr_selection}
\title{Select predictors by sparse reduced-rank regression}
\description{
With \code{method = "rrr"}, \code{\link{nmlr}} and \code{\link{cv.nmlr}} can add \code{sparsity} times the sum of the norms of B's rows to the
loss, which leaves predictors out. A factor's dummies enter and leave together: their rows share one norm, times the square root of their
number. Missing responses are refused.

\code{rank} limits the rank. Below full rank the problem is not convex, so the fit is a stationary point, with no proof that it is the best one.
With no \code{rank} it is convex, and the duality gap is reported. That is glmnet's \code{"mgaussian"}, with \code{sparsity} as
\code{n * lambda * alpha} and \code{ridge} as \code{n * lambda * (1 - alpha)}.

\code{print} lists a fit's predictors, largest first, and \code{plot} draws their norms. A path is drawn as each predictor's norm, with the
names of the first to enter, and a cross-validation as its held-out error.
}
\usage{
\method{print}{nmlr_selection}(x, digits = 4, most = 20, ...)
\method{print}{nmlr_selection_path}(x, digits = 4, ...)
\method{print}{cv.nmlr_selection}(x, digits = 4, ...)
\method{plot}{nmlr_selection}(x, most = 20, ...)
\method{plot}{nmlr_selection_path}(x, most = 8, ...)
\method{plot}{cv.nmlr_selection}(x, ...)
}
\arguments{
\item{x}{A result of \code{\link{nmlr}}, \code{\link{read.nmlr}} or \code{\link{cv.nmlr}} that selected predictors.}
\item{digits}{The number of significant digits.}
\item{most}{The most predictors to name.}
\item{...}{Graphical parameters for \code{plot}, or \code{most} for printing a cross-validation.}
}
\section{Asking for a selection}{
Give one of the first three to \code{nmlr} or \code{cv.nmlr}.
\describe{
\item{\code{select}}{The most predictors to select. A factor counts as one.}
\item{\code{sparsity}}{The penalty, or several, or \code{"auto"} for a grid of \code{nlambda} (50) values from \code{sparsity_max} down to
  \code{lambda.min.ratio} of it. That is 0.001 by default, or 0.01 if there are no more rows than predictors.}
\item{\code{sparsity.ratio}}{The penalty, or several, as a share of \code{sparsity_max}, the least that selects nothing.}
\item{\code{relax}}{Whether to refit the selected predictors without the penalty, which shrinks them.}
}
From several, \code{nmlr} makes a path and \code{cv.nmlr} chooses. \code{cv.nmlr} chooses the rank too, unless \code{rank} fixes it. With no
\code{max.rank}, it stops once two more ranks have gained nothing.
}
\section{Results}{
A fit also has \code{sparsity}, \code{sparsity_ratio}, \code{sparsity_max}, \code{relaxed} and \code{selected}. That is a data frame, largest
first, of each \code{predictor}'s name, its \code{column} in \code{x}, and the \code{norm} of its rows of B, on the standardised scale if that was
asked for. The certificate's \code{convex} is \code{FALSE} for a stationary point, whose \code{gap} is \code{NA}.

A path has an entry of \code{sparsity}, \code{sparsity_ratio}, \code{rank}, \code{objective}, \code{r_squared} and \code{certificates} for each
fit, and a row of \code{norms}, whose columns are the predictors in the order that they entered. \code{coef} and \code{predict} solve afresh at
the sparsities \code{s}, and below full rank may reach another stationary point than the path did.

A cross-validation has \code{cvm}, \code{cvsd} and \code{nzero}, the folds' mean count of predictors and dummies, with a row for each
\code{rank} and a column for each \code{sparsity}. Rank 0 is the model with no predictors. Its choices are \code{rank.min} with
\code{sparsity.min}, and likewise for \code{.1se} and \code{.paired}; any of those names will do as \code{s}. With \code{select}, each fold finds
its own sparsity, so those are \code{NA}. \code{frequency} has the share of the folds that selected each predictor, at the least error.
}
\value{\code{x}, invisibly.}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
y <- scale(mtcars[c("mpg", "qsec", "drat")])
x <- mtcars[setdiff(names(mtcars), colnames(y))]
nmlr(x, y, method = "rrr", rank = 2, select = 3, standardize = TRUE)
plot(nmlr(x, y, method = "rrr", sparsity = "auto", standardize = TRUE))
set.seed(1)
cv.nmlr(x, y, method = "rrr", sparsity = "auto", standardize = TRUE)$frequency
\dontshow{\})}
}
