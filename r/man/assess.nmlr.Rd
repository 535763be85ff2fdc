\name{assess.nmlr}
\alias{assess.nmlr}
\title{A fit's errors on test data}
\description{
The mean squared error and R-squared of a fit's predictions, pooled and for each response, in the responses' own units.
}
\usage{
assess.nmlr(object, newx, newy, newcovariates = NULL, weights = NULL,
            s = NULL, rank = NULL)
}
\arguments{
\item{object}{A result of \code{\link{nmlr}}, \code{\link{cv.nmlr}} or \code{\link{read.nmlr}}.}
\item{newx, newcovariates}{As for \code{\link{predict.nmlr}}.}
\item{newy}{The responses, which may be sparse. An \code{NA} does not count. Columns are matched by name if both they and the fit have names,
  and otherwise by position. If a formula transformed the responses, give them transformed.}
\item{weights}{A weight for each row.}
\item{s, rank}{Which one fit of a path or a cross-validation, as for \code{\link{predict.nmlr}}.}
}
\value{
A list of \code{mse}, \code{r_squared}, \code{rmse_by_response}, \code{r_squared_by_response} and \code{observed_by_response}.
R-squared is 1 less the squared errors over the squares about each response's mean on these rows; \code{r_squared} sums both over the responses.
It is \code{NA} for fewer than two entries. For a constant response it is 0, or 1 if that is predicted exactly.

For \link[=nmlr_classes]{classes and labels}, it has the weighted \code{deviance}, \code{mean_deviance}, \code{accuracy} and \code{confusion} table, which count
rows for classes and entries for labels; and \code{precision_at} k up to 5, the share of each row's k likeliest that are right.
}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
fit <- nmlr(cbind(mpg, qsec) ~ hp + wt, mtcars[1:20, ], rank = 1, standardize = TRUE)
assess.nmlr(fit, mtcars[21:32, ], mtcars[21:32, ])
\dontshow{\})}
}
