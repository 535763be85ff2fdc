\name{nmlr.formula}
\alias{nmlr.formula}
\alias{cv.nmlr.formula}
\alias{Condition}
\title{Fit from a formula and a data frame}
\description{
Makes the \code{x}, \code{y} and \code{covariates} of \code{\link{nmlr}} or \code{\link{cv.nmlr}} from a formula, written as for vegan's \code{rda}.
}
\usage{
\method{nmlr}{formula}(formula, data = NULL, ..., weights = NULL)
\method{cv.nmlr}{formula}(formula, data = NULL, ..., weights = NULL, groups = NULL)
}
\arguments{
\item{formula}{On the left, the responses: a matrix, a data frame, or \code{cbind()} of columns. On the right, the predictors, and inside
  \code{Condition()} any covariates, which are not penalised. A dot is every other column of \code{data}, and \code{- 1} drops the intercept.}
\item{data}{A data frame. Variables that it lacks are looked for where the formula was written.}
\item{...}{The other arguments of \code{\link{nmlr}} or \code{\link{cv.nmlr}}, such as \code{rank} and \code{method}.}
\item{weights}{A weight for each row, which may be a column of \code{data}.}
\item{groups}{A group for each row, which may be a column of \code{data}. A dot takes that column too, unless you write \code{. - name}.}
}
\details{
A factor, or a column of words, is a category: it gets a dummy for every level, so that the penalty does not depend on which level is first,
and it is selected or left out whole. Interactions and terms such as \code{log(a)} or \code{poly(a, 2)} get the columns that
\code{\link{model.matrix}} makes, with its contrasts, and each of those is penalised and selected by itself.
A term that is also inside \code{Condition()} is only a covariate.

A missing predictor or covariate is an error: no row is dropped unasked. With \code{impute = "mean"} a numeric predictor may be missing:
each column that it makes, such as \code{log(a)} or \code{a:b}, is filled with that column's own mean. There is no \code{offset}.
}
\value{
What the default method returns, with the \code{formula}, so that \code{update(fit, . ~ . - a)} works.
\code{\link{predict.nmlr}} takes a new data frame, and transforms it with the fit's own levels, centres and polynomials.
}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
fit <- nmlr(cbind(mpg, qsec, drat) ~ factor(cyl) + log(hp) * wt + Condition(am),
            mtcars, rank = 2, standardize = TRUE)
predict(fit, newdata = mtcars[1:3, ])
\dontshow{\})}
}
