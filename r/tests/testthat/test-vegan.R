# vegan's rda is reduced-rank regression at full rank, written by others.

dune_data <- function() {
  testthat::skip_if_not_installed("vegan")
  place <- new.env()
  utils::data("dune", "dune.env", package = "vegan", envir = place)
  place
}

both_fits <- function(right) {
  place <- dune_data()
  formula <- stats::as.formula(paste("dune ~", right), place)
  # vegan's tests evaluate the call again, far from here.
  theirs <- do.call(vegan::rda, list(formula, data = place$dune.env))
  # nmlr warns if the full rank constrains nothing.
  ours <- suppressWarnings(nmlr(formula, place$dune.env, method = "rrr", rank = theirs$CCA$rank))
  list(theirs = theirs, ours = ours, data = place)
}

expect_same <- function(ours, theirs) {
  testthat::expect_equal(as.vector(ours), as.vector(theirs), tolerance = 1e-9)
}

draws <- 1999

# expect_same_p allows four standard errors of the difference between two independent estimates.
expect_same_p <- function(ours, theirs) {
  testthat::expect_identical(is.na(ours), is.na(theirs))
  p <- (ours + theirs) / 2
  testthat::expect_lte(max(abs(ours - theirs) - 4 * sqrt(2 * p * (1 - p) / draws), na.rm = TRUE), 0)
}

models <- c("A1 + Management + Condition(Moisture)", "Management + poly(A1, 2) + Use", "Use * A1 + Condition(Manure)")

test_that("components are vegan's", {
  for (right in models) {
    fits <- both_fits(right)
    theirs <- fits$theirs$CCA
    ours <- summary(fits$ours)
    expect_same(ours$importance["Variance", ], theirs$eig)
    expect_same(ours$importance["Share", ], theirs$eig / (theirs$tot.chi + fits$theirs$CA$tot.chi))
    signs <- diag(sign(colSums(ours$loadings * theirs$v)))
    expect_same(scores(fits$ours, display = "species") %*% signs, theirs$v)
    expect_same(scores(fits$ours) %*% signs, theirs$u %*% diag(sqrt(19 * theirs$eig)))
    correlations <- scores(fits$ours, display = "bp")
    rownames(correlations) <- sub("=", "", rownames(correlations))
    # vegan has contrasts where nmlr has the dummies of an ordered factor.
    shared <- grep("^Use.[LQ]$", rownames(theirs$biplot), value = TRUE, invert = TRUE)
    expect_same(correlations[shared, ] %*% signs, theirs$biplot[shared, ])
    expect_equal(scores(fits$ours, 2:1, newdata = fits$data$dune.env[5:3, ]), ours$scores[5:3, 2:1], tolerance = 1e-9)
  }
})

test_that("the tests of the model, its axes and its terms are vegan's", {
  for (right in models) {
    fits <- both_fits(right)
    for (by in list(NULL, "axis", "margin")) {
      set.seed(1)
      theirs <- anova(fits$theirs, by = by, permutations = draws)
      ours <- anova(fits$ours, by = by, permutations = draws, seed = 1, all.axes = TRUE)
      expect_identical(sub("Axis", "RDA", rownames(ours)), rownames(theirs))
      for (column in c("Df", "Variance", "F")) {
        expect_same(ours[[column]], theirs[[column]])
      }
      # nmlr lets no axis have a p-value under that of the one before it.
      p <- theirs[["Pr(>F)"]]
      expect_same_p(ours[["Pr(>F)"]], if (identical(by, "axis")) cummax(p) else p)
    }
    expect_same(unlist(attributes(ours)[c("r_squared", "adjusted_r_squared")]), unlist(vegan::RsquareAdj(fits$theirs)))
  }
})

test_that("blocks restrict the permutations as vegan's do", {
  fits <- both_fits("A1")
  blocks <- fits$data$dune.env$Moisture
  set.seed(1)
  theirs <- anova(fits$theirs, permutations = draws, strata = blocks)
  ours <- anova(fits$ours, permutations = draws, blocks = blocks, seed = 1)
  expect_same_p(ours[["Pr(>F)"]], theirs[["Pr(>F)"]])
  expect_gt(ours[["Pr(>F)"]][1], 2 * anova(fits$ours, permutations = draws, seed = 1)[["Pr(>F)"]][1])
})

test_that("both packages' methods work, whichever is attached last", {
  skip_if_not_installed("vegan")
  for (order in list(c("vegan", "nmlr"), c("nmlr", "vegan"))) {
    script <- c(
      sprintf("library(%s)", order), "data(dune, dune.env)", "pdf(NULL)",
      "ours <- nmlr(dune ~ Management + Condition(A1), dune.env, method = 'rrr', rank = 2)",
      "theirs <- rda(dune ~ Management + Condition(A1), dune.env)",
      "stopifnot(identical(scores(ours), nmlr::scores(ours)), identical(scores(ours), vegan::scores(ours)))",
      "stopifnot(identical(scores(theirs, display = 'bp'), vegan::scores(theirs, display = 'bp')))",
      "stopifnot(identical(scores(prcomp(dune)), vegan::scores(prcomp(dune))))",
      "stopifnot(all.equal(anova(ours)$F, anova(theirs)$F))",
      "biplot(ours)", "summary(ours)"
    )
    run <- processx::run(file.path(R.home("bin"), "Rscript"), c(rbind("-e", script)), error_on_status = FALSE)
    expect_identical(run$status, 0L, info = run$stderr)
  }
})
