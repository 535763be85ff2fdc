\name{anova.nmlr}
\alias{anova.nmlr}
\alias{anova.nmlr_path}
\alias{anova.cv.nmlr}
\title{Is there a signal, and how many components are real?}
\description{
Tests a fit's data by permuting the rows of what the covariates leave of the responses. It uses the fit's weights, intercept and
standardisation, and all its predictors. It does not depend on the fit's rank, lambda, ridge or selection.
}
\usage{
\method{anova}{nmlr}(object, ..., by = NULL, permutations = 999, blocks = NULL,
      seed = NULL, method = NULL, level = 0.05, all.axes = FALSE)
}
\arguments{
\item{object}{A fit, a path or a cross-validation, which still has its data. No response may be missing.}
\item{...}{Not used: fits are not compared.}
\item{by}{\code{NULL} for the whole model, \code{"axis"} for each axis given those before it, or \code{"margin"} for each term given the
  others. That needs \code{"rrr"}, and like \code{\link{drop1}} it leaves out terms that are part of an interaction.}
\item{permutations}{Their number. The least p-value is one over one more than this.}
\item{blocks}{Each row's block. Rows are then permuted only within blocks.}
\item{seed}{A whole number that fixes the permutations. By default one is drawn, so \code{\link{set.seed}} fixes them too.}
\item{method}{The statistic, by default that of the fit's method. \code{"rrr"} is the F of vegan's \code{anova.cca}, and needs more rows than
  predictors and covariates. \code{"nuclear"} is the largest singular value of X'Y over the norm of Y. It works with any number of
  predictors, and depends on their scales.}
\item{level, all.axes}{Axes are tested until one has a p-value above \code{level}, or with \code{all.axes} to the last.}
}
\details{
An axis's F is over the model's residual degrees of freedom; with more predictors than responses, vegan's are all larger by one factor.
No axis has a p-value under that of the one before it. By margin, the residuals on all the other terms are permuted, where vegan permutes those
on the covariates, so the p-values can differ from vegan's. They are not corrected for the number of terms.
}
\value{
A table of class \code{"anova"}. With \code{"rrr"}, an axis that was not tested has no p-value; with \code{"nuclear"} it has no row.
By axis, the attribute \code{significant_rank} counts those that pass. With \code{"rrr"}, the attributes \code{r_squared} and
\code{adjusted_r_squared} are as from vegan's \code{RsquareAdj}, and \code{partition} divides the variance among the covariates, the
predictors and the residual.
}
\seealso{\code{\link{summary.nmlr}}}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
fit <- nmlr(cbind(mpg, qsec, drat) ~ factor(cyl) + hp + wt + Condition(am), mtcars,
            method = "rrr", rank = 2, standardize.responses = TRUE)
anova(fit, by = "axis", seed = 1)
anova(fit, by = "margin", blocks = mtcars$vs)
\dontshow{\})}
}
