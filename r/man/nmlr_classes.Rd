\name{nmlr_classes}
\alias{nmlr_classes}
\title{Classes and labels}
\description{
With a \code{family}, \code{\link{nmlr}} and \code{\link{cv.nmlr}} put the logistic loss in the place of squared error. It is summed over the rows,
and B is on the scale of the link. A fit reports its gap, and a proved upper bound on its rank.
}
\section{The responses}{
\describe{
\item{\code{"multinomial"}}{A factor, words or whole numbers; or a matrix with a column for each class, and a single 1 in each row.
  B has a column for each class that occurs.}
\item{\code{"binomial"}}{A matrix of 0 and 1, or of \code{TRUE} and \code{FALSE}, with a column for each label; it may be sparse.
  Or a factor of two levels, of which the second is modelled. Unlike glmnet, it takes two columns for two labels, and never for counts.}
}
With \code{"binomial"}, \code{allow.missing = TRUE} fits the entries that are not \code{NA}.
}
\section{The results}{
A fit or a path has \code{deviance} and \code{deviance_explained} in the place of \code{r_squared}. A fit to a factor has its \code{classes}.

\code{\link{predict.nmlr}} gives the link by default, as glmnet does; with \code{type = "response"}, probabilities; with \code{"class"}, a column of
classes, or 0 and 1 for each label; and with \code{top = k}, the names of the k likeliest. \code{\link{assess.nmlr}} scores new rows.

The random folds of \code{cv.nmlr} keep each class's share, and as nearly as they can each label's. With \code{groups}, they spread the groups
that have each. Its \code{cvm} is the error that \code{type.measure} names, and its \code{fit.preval} holds probabilities.

\code{summary}, \code{scores} and \code{biplot} show the components of XB. There is no \code{anova}, \code{method = "rrr"}, selection of
predictors or \code{standardize.responses}.
}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
fit <- nmlr(Species ~ ., iris, family = "multinomial", ratio = 0.05)
predict(fit, iris[c(1, 51, 101), ], top = 2)
assess.nmlr(fit, iris, iris$Species)$confusion
\dontshow{\})}
}
