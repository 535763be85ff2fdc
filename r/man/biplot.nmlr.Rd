\name{biplot.nmlr}
\alias{biplot.nmlr}
\alias{biplot.nmlr_path}
\alias{biplot.cv.nmlr}
\title{Plot samples, responses and predictors on two components}
\description{
Draws the samples' scores, scaled to unit variance, with arrows for the strongest responses (red) and predictors (blue). No two labels overlap.
}
\usage{
\method{biplot}{nmlr}(x, choices = 1:2, labels = 8, groups = NULL, cex = 0.8, ...)
\method{biplot}{nmlr_path}(x, s = NULL, rank = NULL, ...)
\method{biplot}{cv.nmlr}(x, s = "lambda.min", ...)
}
\arguments{
\item{x}{A result of \code{\link{nmlr}} or \code{\link{cv.nmlr}}, which still has its data.}
\item{choices}{The two components. A fit of rank 1 gets a ranking of its predictors and responses instead.}
\item{labels}{How many responses, and how many predictors, to draw. A label with no room is left out, with a warning.}
\item{groups}{Each sample's group, which sets its colour and shape.}
\item{cex}{The size of the labels.}
\item{s, rank}{Which one fit, as for \code{\link{predict.nmlr}}.}
\item{...}{Passed to \code{\link{plot}}, such as \code{main} or \code{xlim}.}
}
\details{
A predictor's arrow is its correlations with the two scores, on the scale at the right. A response's is its loadings times the scores' standard
deviations, and all are stretched alike to fill the plot. The axes' titles give the components' shares, as \code{\link{summary.nmlr}} does.
}
\value{Invisibly, a matrix with the edges of each label's box.}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
fit <- nmlr(cbind(mpg, qsec, drat) ~ factor(cyl) + hp + wt + Condition(am), mtcars,
            method = "rrr", rank = 2, standardize.responses = TRUE)
biplot(fit, groups = mtcars$gear)
\dontshow{\})}
}
