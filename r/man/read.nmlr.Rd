\name{read.nmlr}
\alias{read.nmlr}
\title{Read a saved model}
\description{
Reads a model that the \command{nmlr} command wrote with \option{--out}, or that Python or Go saved. It does not need the command.
To keep a fit for R alone, use \code{\link{saveRDS}}.
}
\usage{
read.nmlr(file)
}
\arguments{
\item{file}{The path of the \file{.npz} file, of format version 1 to 3.}
}
\value{
A fit of class \code{"nmlr"}, for \code{\link{predict.nmlr}}, \code{coef} and \code{print}. Give each category as one column, of words, a factor or
numbers. Columns are also found under the names that \code{\link{read.csv}} makes of theirs. The file holds no data, so the fit has no residuals, and
no shares by response or component.
}
\examples{
\dontrun{
model <- read.nmlr("model.npz")
predict(model, read.csv("new.csv"))
}
}
