\name{nmlr}
\alias{nmlr}
\alias{nmlr.default}
\alias{nmlr-package}
\title{Fit a low-rank multivariate regression}
\description{
Minimises \eqn{\frac12\|Y - XB\|^2 + \lambda\|B\|_*}{||Y - XB||^2 / 2 + lambda ||B||_*}, where the penalty is the sum of B's
singular values. With \code{rank}, or one \code{lambda} or \code{ratio}, it makes one fit. Otherwise it follows a path of lambda.
With \code{method = "rrr"} it can also select predictors: see \link{nmlr_selection}.
With a \code{family} it fits classes or labels: see \link{nmlr_classes}.
}
\usage{
nmlr(x, ...)

\method{nmlr}{default}(x, y, rank = NULL, lambda = NULL, ratio = NULL, method = "nuclear",
     weights = NULL, covariates = NULL, ridge = NULL,
     standardize = FALSE, intercept = TRUE, allow.missing = FALSE,
     nlambda = NULL, lambda.min.ratio = NULL, max.rank = NULL,
     tol = NULL, maxit = NULL, route = "auto", proof = "auto",
     standardize.responses = FALSE,
     select = NULL, sparsity = NULL, sparsity.ratio = NULL, relax = FALSE,
     family = "gaussian", ..., impute = NULL)
}
\arguments{
\item{x}{The predictors, a row for each sample: a matrix, a data frame or a sparse \code{Matrix}. A factor gets a dummy for every level.}
\item{y}{The responses, likewise, but a factor needs a \code{family}. Rows pair with those of \code{x} by position, as all arguments' do, with a warning if their names disagree.}
\item{rank}{The rank wanted. nmlr finds a lambda where the rank is at most this, and exceeds it just below.
  A rank that B cannot exceed, such as the number of responses, gives plain least squares, with a warning.}
\item{lambda}{The penalty, or several. Unlike glmnet's, the loss is not divided by the number of rows.}
\item{ratio}{The penalty, or several, as a share of \code{lambda_max}, the least lambda that gives B = 0.}
\item{method}{\code{"nuclear"}, or \code{"rrr"} for reduced-rank regression, which has a rank and no lambda.}
\item{weights}{A weight for each row, which multiplies its squared error. They are not rescaled.}
\item{covariates}{Variables that are fitted with no penalty, given as \code{x} is. Words are taken as factors, and \code{NA} is a level
  after \code{\link{addNA}}. Numbers get one slope, with a warning if they are whole and have a name like \code{batch},
  or just count 1, 2, 3, \dots{} and are not named like an amount.}
\item{ridge}{Adds \code{ridge / 2} times the sum of B's squared entries. The default is none.}
\item{standardize}{Whether to penalise as if the predictors had unit variance. Coefficients stay in your units. Unlike glmnet's, it is off by default.}
\item{standardize.responses}{Whether to fit as if the responses had unit variance. Coefficients and predictions stay in your units.
  Lambda, the objective, the singular values and the errors of cross-validation are those of the standardised responses.}
\item{intercept}{Whether to fit an unpenalised intercept.}
\item{allow.missing}{Whether to fit the observed entries of a \code{y} that has \code{NA}. Otherwise that is an error.}
\item{impute}{\code{"mean"} fills each \code{NA} of \code{x} with its column's weighted mean, or with 0 if the column has no value. The fit counts those cells
  in \code{imputed}, and fills new rows from \code{x_imputed}. Factors and covariates are never imputed.}
\item{nlambda, lambda.min.ratio}{The length of the logarithmic grid (default 50), and the ratio where it ends (default 0.001).}
\item{max.rank}{Stop the path at the first lambda where the rank exceeds this.}
\item{tol, maxit}{The relative duality gap to stop at (default 1e-8), and the most iterations for one lambda (default 2000).
  With \code{"rrr"} they are ignored, with a warning, unless it selects predictors.}
\item{select, sparsity, sparsity.ratio, relax}{With \code{"rrr"}, these select predictors: see \link{nmlr_selection}.}
\item{family}{\code{"gaussian"}, \code{"binomial"} or \code{"multinomial"}: see \link{nmlr_classes}.}
\item{route}{\code{"auto"}, \code{"core"}, or \code{"subspace"}, which is for data that is large on every side.}
\item{proof}{On the subspace route: \code{"auto"}, \code{"deterministic"} or \code{"randomised"}.}
\item{...}{Passed to the method. The default takes no others; for a formula and a data frame, see \code{\link{nmlr.formula}}.}
}
\value{
One fit is a list of class \code{"nmlr"}, with
\item{lambda, ratio, lambda_max, rank, objective}{Where it was solved, and what was found.}
\item{left, singular_values, right}{B is \code{left \%*\% (singular_values * t(right))}.}
\item{intercept, covariate_coefficients}{The unpenalised terms.}
\item{r_squared, r_squared_by_response, explained_by_component}{In-sample shares of what the covariates leave of \code{y}.
  The components are the principal ones of XB, and not the factors in \code{left} and \code{right}.}
\item{certificate}{The exact solution's rank is from \code{rank_lower} to \code{rank_upper}; \code{unproved_because} says why they differ.
  \code{proof} is \code{"deterministic"}, \code{"randomised"} (wrong with at most \code{failure_probability}), or for \code{"rrr"},
  \code{"none"}. It also has \code{gap}, \code{converged}, \code{iterations} and \code{route}.
  A proved rank is a fact about the solution at this lambda; \code{\link{anova.nmlr}} tests how many components are real.}
\item{target}{With \code{rank}: \code{next_lambda}, just below \code{lambda}; \code{next_rank}, a proved lower bound on the rank there;
  and whether that crossing is \code{proved}. With missing responses \code{next_rank} is at most 1, although a higher rank was found.}
\item{call}{The call, for \code{\link{update}}. Paths and cross-validations have it too.}
\item{training}{The data, for \code{\link{fitted.nmlr}}, \code{\link{scores}} and \code{\link{anova.nmlr}}. Set it to \code{NULL} to share a fit without its data.}

A path has the class \code{"nmlr_path"}. It has an entry of \code{lambda}, \code{ratio}, \code{rank}, \code{objective}, \code{r_squared} and
\code{certificates}, and a row of \code{singular_values}, for each lambda. It keeps the data in place of coefficients.
}
\section{The command}{
The work is done by the \command{nmlr} command, which is looked for in \code{options(nmlr.binary = )}, or else on the \env{PATH}.
\command{make build} builds it in a checkout of nmlr. The data goes to it through a private folder in \code{\link{tempdir}}, which is
removed afterwards, even on an interrupt.
}
\section{Conditions}{
Errors have the class \code{"nmlr_error"}, and warnings \code{"nmlr_warning"}. A fit that does not converge is still returned, with a
warning that also has the class \code{"nmlr_not_converged"}.

A condition from the solver has a \code{kind}, such as \code{"usage"} or \code{"missing_value"}. Where they apply, it also has the
\code{parameter} and the data's \code{argument} that its cause names, and the \code{place} of an entry, as \code{c(row, column)}.
}
\seealso{\code{\link{nmlr.formula}}, \code{\link{cv.nmlr}}, \code{\link{summary.nmlr}}, \code{\link{anova.nmlr}}, \code{\link{biplot.nmlr}},
 \code{\link{predict.nmlr}}, \code{\link{fitted.nmlr}}, \code{\link{plot.nmlr}}, \code{\link{read.nmlr}}}
\examples{
\dontshow{if (nzchar(Sys.which(getOption("nmlr.binary", "nmlr")))) withAutoprint(\{}
x <- mtcars[c("cyl", "disp", "hp", "wt")]
y <- mtcars[c("mpg", "qsec", "drat")]
nmlr(x, y, rank = 2, standardize = TRUE)
path <- nmlr(x, y, standardize = TRUE)
plot(path)
coef(path, rank = 1)
\dontshow{\})}
}
