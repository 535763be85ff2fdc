\name{fitted.nmlr}
\alias{fitted.nmlr}
\alias{fitted.nmlr_path}
\alias{fitted.cv.nmlr}
\alias{residuals.nmlr}
\alias{residuals.nmlr_path}
\alias{residuals.cv.nmlr}
\alias{deviance.nmlr}
\alias{deviance.nmlr_path}
\alias{deviance.cv.nmlr}
\title{Fitted values, residuals and deviance}
\description{
These are of the rows that were fitted. After cross-validation they are of the fit to all rows, and not held out.
}
\usage{
\method{fitted}{nmlr}(object, ...)
\method{fitted}{nmlr_path}(object, s = NULL, rank = NULL, ...)
\method{fitted}{cv.nmlr}(object, s = "lambda.min", ...)
\method{residuals}{nmlr}(object, ...)
\method{residuals}{nmlr_path}(object, s = NULL, rank = NULL, ...)
\method{residuals}{cv.nmlr}(object, s = "lambda.min", ...)
\method{deviance}{nmlr}(object, ...)
\method{deviance}{nmlr_path}(object, s = NULL, rank = NULL, ...)
\method{deviance}{cv.nmlr}(object, s = "lambda.min", ...)
}
\arguments{
\item{object}{A result of \code{\link{nmlr}} or \code{\link{cv.nmlr}}.}
\item{s, rank}{Where to solve, as for \code{\link{predict.nmlr}}.}
\item{...}{Not used.}
}
\value{
\code{fitted} and \code{residuals} give a matrix of the shape of \code{y}, or for several lambda an array with a layer for each. Residuals
are not weighted, and are \code{NA} where \code{y} is. \code{deviance} is the weighted sum of their squares, for each lambda.

For \link[=nmlr_classes]{classes and labels}, the fitted values are probabilities, the residuals are 0 or 1 less those, and the deviance is twice the loss.
}
