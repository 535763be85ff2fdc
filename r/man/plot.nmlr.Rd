\name{plot.nmlr}
\alias{plot.nmlr}
\alias{plot.nmlr_path}
\alias{plot.cv.nmlr}
\alias{print.nmlr}
\alias{print.nmlr_path}
\alias{print.cv.nmlr}
\title{Plot or print a fit, a path or a cross-validation}
\description{
A fit is drawn as the share of \code{y} that each principal component of XB explains (for classes and labels, as B's singular values), and a path as B's singular values against lambda. A
cross-validation is drawn as the held-out error with one standard error each way, and dotted lines at the choices min and 1se.

\code{print} says what is proved about each rank: its value, a range, or with missing responses an upper bound. It says so if the proof is randomised.
}
\usage{
\method{plot}{nmlr}(x, ...)
\method{plot}{nmlr_path}(x, ...)
\method{plot}{cv.nmlr}(x, ...)
\method{print}{nmlr}(x, digits = 4, ...)
\method{print}{nmlr_path}(x, digits = 4, ...)
\method{print}{cv.nmlr}(x, digits = 4, ...)
}
\arguments{
\item{x}{A result of \code{\link{nmlr}} or \code{\link{cv.nmlr}}.}
\item{digits}{The number of significant digits.}
\item{...}{Graphical parameters, for \code{plot}.}
}
\value{\code{x}, invisibly.}
