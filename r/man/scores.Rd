\name{scores}
\alias{scores}
\alias{scores.nmlr}
\alias{scores.nmlr_path}
\alias{scores.cv.nmlr}
\alias{summary.nmlr}
\alias{summary.cv.nmlr}
\alias{print.summary.nmlr}
\title{The components of a fit}
\description{
The principal components of the fitted XB, cleared of the covariates, in order of their variance. Each one's largest loading is positive.
}
\usage{
scores(x, ...)
\method{scores}{nmlr}(x, choices = NULL, display = "sites", newdata = NULL,
       newcovariates = NULL, ...)
\method{scores}{nmlr_path}(x, ..., s = NULL, rank = NULL)
\method{scores}{cv.nmlr}(x, ..., s = "lambda.min")
\method{summary}{nmlr}(object, ...)
\method{summary}{cv.nmlr}(object, s = "lambda.min", ...)
\method{print}{summary.nmlr}(x, digits = 4, rows = 8, components = 6, ...)
}
\arguments{
\item{x, object}{A result of \code{\link{nmlr}} or \code{\link{cv.nmlr}}, which still has its data.}
\item{choices}{The components wanted; by default all.}
\item{display}{\code{"sites"} or \code{"lc"} for the samples' scores, \code{"species"} for the responses' loadings, \code{"bp"} for each
  predictor's correlation with each score, or \code{"weights"} for the predictors' weights. B is the weights times the transposed loadings.}
\item{newdata, newcovariates}{New rows to put on the fit's axes, as for \code{\link{predict.nmlr}}, but with all the predictors.}
\item{s, rank}{Which one fit, as for \code{\link{predict.nmlr}}.}
\item{digits, rows, components}{How many digits, responses and predictors, and components to print.}
\item{...}{Passed to the method for one fit, which takes no others.}
}
\value{
\code{scores} gives a matrix with a column for each component. \code{summary} gives a list of the \code{fit}; its \code{scores}, \code{loadings},
\code{weights} and \code{correlations}; and \code{importance}, which has each score's variance (divisor n - 1), and its share of what the
covariates leave of the responses.
}
\section{Beside vegan}{
With \code{method = "rrr"} and no ridge, the variances are \code{rda}'s eigenvalues, and up to sign the loadings are its \code{CCA$v} and the
correlations its \code{CCA$biplot}. The scores are its \code{"lc"} scores in the responses' units, and not its weighted averages. There is no \code{scaling}.

vegan has a \code{scores} too. Whichever is attached last, \code{scores} works on the objects of both.
}
\seealso{\code{\link{biplot.nmlr}}, \code{\link{anova.nmlr}}}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
fit <- nmlr(cbind(mpg, qsec, drat) ~ factor(cyl) + hp + wt + Condition(am), mtcars,
            method = "rrr", rank = 2, standardize.responses = TRUE)
summary(fit)
scores(fit, newdata = mtcars[1:3, ])
\dontshow{\})}
}
