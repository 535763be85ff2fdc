\name{predict.nmlr}
\alias{predict.nmlr}
\alias{predict.nmlr_path}
\alias{predict.cv.nmlr}
\alias{coef.nmlr}
\alias{coef.nmlr_path}
\alias{coef.cv.nmlr}
\title{Predictions and coefficients}
\description{
Predicts from a fit's factors, without forming B, or returns its coefficients. A path, and a cross-validation at any \code{s} but the
best, solve again at each exact lambda, and so need the \command{nmlr} command. Each lambda costs as much as one fit.
}
\usage{
\method{predict}{nmlr}(object, newx, newcovariates = NULL,
        type = if (is.null(top)) "link" else "class", ..., top = NULL, newdata)
\method{predict}{nmlr_path}(object, newx, s = NULL, rank = NULL, ..., newdata)
\method{predict}{cv.nmlr}(object, newx, s = "lambda.min", ..., newdata)
\method{coef}{nmlr}(object, ...)
\method{coef}{nmlr_path}(object, s = NULL, rank = NULL, ...)
\method{coef}{cv.nmlr}(object, s = "lambda.min", ...)
}
\arguments{
\item{object}{A result of \code{\link{nmlr}}, \code{\link{read.nmlr}} or \code{\link{cv.nmlr}}.}
\item{newx}{The predictors. If it and the fit's both have column names, they are matched by name and other columns are ignored;
  a fit that selected predictors then needs only those.
  Otherwise they are matched by position. A row with a missing number is predicted as \code{NA},
  but a fit with \code{impute = "mean"} fills a predictor's with its training mean.}
\item{newdata}{Another name for \code{newx}. For a fit to a formula, either is a data frame with all the formula's variables but the responses.}
\item{newcovariates}{The covariates, if the fit had any, matched likewise. By default they are looked for by name in \code{newx}.}
\item{top}{How many of each row's likeliest classes or labels to name, best first.}
\item{type}{\code{"link"} or \code{"response"}, which differ only for \link[=nmlr_classes]{classes and labels}; for those also \code{"class"};
  or \code{"scores"} for the samples' coordinates along B's left singular vectors.
  These factors are not the components of \code{explained_by_component}.}
\item{s}{Values of lambda, or of the sparsity on a path of that; for a path, by default all of its own. After cross-validation also \code{"lambda.min"} (the default, unlike glmnet's), \code{"lambda.1se"} or \code{"lambda.paired"};
  for \code{"rrr"}, \code{"rank.min"}, \code{"rank.1se"} or \code{"rank.paired"}.}
\item{rank}{The ranks wanted, in place of \code{s}.}
\item{...}{Passed to the method for one fit, which takes no others.}
}
\value{
A matrix with a column for each response, or for each factor's scores. The rows of \code{coef} are the intercept, any covariates, and the predictors.

For several lambda or a whole path, the shapes are those of glmnet's \code{"mgaussian"}: \code{predict} gives an array of samples, responses and
lambda, and \code{coef} a list with a matrix for each response, which has a column for each lambda. Scores are a list with a matrix for each lambda.
}
\seealso{\code{\link{fitted.nmlr}}}
