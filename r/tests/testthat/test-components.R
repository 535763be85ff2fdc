test_that("the components of any fit rebuild its fitted values", {
  d <- simulated()
  x <- data.frame(d$x, group = factor(rep_len(letters[12:1], 40)))
  y <- d$y + 3 * (x$group == "k")
  fits <- list(
    nmlr(x, y, rank = 2, weights = rep(1:2, 20), standardize.responses = TRUE),
    nmlr(x, y, method = "rrr", rank = 2, select = 3),
    nmlr(Matrix::Matrix(d$x, sparse = TRUE), unname(y), rank = 1),
    nmlr(d$x, replace(y, 3, NA), ratio = 0.3, allow.missing = TRUE),
    cv.nmlr(x, y)
  )
  for (fit in fits) {
    expect_warning(found <- summary(fit), if (anyNA(residuals(fit))) "of the observed entries" else NA)
    loadings <- t(scores(fit, display = "species"))
    expect_equal(scores(fit) %*% loadings, sweep(fitted(fit), 2, found$fit$y_mean), ignore_attr = TRUE)
    expect_equal(found$weights %*% loadings, coef(fit)[-1, ], ignore_attr = TRUE)
    expect_match(printed(found), "Loadings of the responses")
  }
  expect_equal(scores(fits[[2]], newdata = x[2:3, ]), scores(fits[[2]])[2:3, ], ignore_attr = TRUE)
  expect_equal(scores(nmlr(x, y, nlambda = 3), rank = 2), scores(nmlr(x, y, rank = 2)))
  expect_identical(dim(scores(nmlr(x, y, ratio = 1))), c(40L, 0L))
  expect_match(printed(summary(nmlr(x, y, ratio = 1))), "Rank +0")
})

test_that("a biplot's labels do not overlap, even when the arrows do", {
  d <- simulated()
  y <- d$y[, rep(1:2, 6)] + rnorm(480, sd = 0.01)
  colnames(y) <- paste("response", 1:12)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  boxes <- biplot(nmlr(d$x, y, rank = 2), labels = 12, groups = rep(c("a", "b"), 20))
  expect_setequal(rownames(boxes), c(colnames(y), colnames(d$x)))
  apart <- outer(boxes[, "right"], boxes[, "left"], "<=") | outer(boxes[, "top"], boxes[, "bottom"], "<=")
  expect_true(all((apart | t(apart))[upper.tri(apart)]))
})

test_that("the nuclear test finds the rank with more predictors than rows, and a seed fixes it", {
  set.seed(1)
  latent <- matrix(rnorm(60), 30)
  x <- latent %*% matrix(rnorm(200), 2) + rnorm(3000)
  y <- latent %*% matrix(rnorm(16), 2) + rnorm(240, sd = 0.3)
  fit <- nmlr(x, y, rank = 5)
  axes <- anova(fit, by = "axis", seed = 3)
  expect_equal(attr(axes, "significant_rank"), 2)
  centred <- scale(y, scale = FALSE)
  expect_equal(axes$Statistic[1], norm(crossprod(x, centred), "2") / norm(centred, "F"))
  expect_identical(anova(nmlr(x, y, nlambda = 2), by = "axis", seed = 3), axes)
  drawn <- replicate(2, simplify = FALSE, {
    set.seed(2)
    anova(fit, by = "axis")
  })
  expect_identical(drawn[[1]], drawn[[2]])
  expect_error(anova(fit, method = "rrr"), "`method = \"nuclear\"`", fixed = TRUE, class = "nmlr_error")
})

test_that("a term's F is drop1's, and a term that the others explain has none", {
  formula <- mpg ~ wt + factor(cyl) + poly(hp, 2) + hp + I(hp^2)
  ours <- suppressWarnings(anova(nmlr(formula, mtcars, method = "rrr", rank = 1), by = "margin"))
  theirs <- drop1(lm(formula, mtcars), test = "F")[-1, ]
  expect_equal(ours$Df[1:5], theirs$Df)
  expect_equal(ours$F[1:5], theirs[["F value"]], tolerance = 1e-9)
})

test_that("what cannot be shown or tested is refused in R's words", {
  refused <- function(code, message) expect_error(code, message, fixed = TRUE, class = "nmlr_error")
  d <- simulated()
  fit <- nmlr(d$x, d$y, rank = 1)
  refused(biplot(fit, choices = 1:2), "needs two components")
  grDevices::pdf(NULL)
  expect_equal(unname(abs(biplot(fit, labels = 1)$loading[1, 1])), max(abs(summary(fit)$loadings)))
  grDevices::dev.off()
  refused(scores(fit, 2), "`choices`")
  refused(scores(fit, scaling = 2), "unused argument")
  refused(scores(nmlr(d$x, d$y, nlambda = 3)), "one `s` or `rank`")
  refused(anova(fit, fit), "compares none")
  refused(anova(fit, by = "terms"), "`by` must be one of")
  refused(anova(fit, by = "margin"), "`method = \"rrr\"`")
  refused(anova(fit, blocks = 1:3), "`blocks` must name")
  refused(anova(fit, permutations = 0), "`permutations`")
  refused(anova(fit, level = 2), "`level`")
  fit$training <- NULL
  refused(scores(fit), "without its data")
  refused(anova(fit), "without its data")
  expect_match(printed(summary(fit)), "without its data")
})
