classified <- function(n = 90) {
  set.seed(2)
  x <- matrix(rnorm(n * 4), n, dimnames = list(NULL, paste0("x", 1:4)))
  link <- x[, 1:2] %*% rbind(c(1, -1, 0), c(0, 1, -1))
  kinds <- c("fox", "cat", "dog")
  labels <- structure((link + rlogis(3 * n) > 0) + 0, dimnames = list(NULL, kinds))
  list(x = x, y = factor(kinds[max.col(link - log(rexp(3 * n)))], kinds), labels = labels)
}

test_that("at a tiny penalty, classes are those of glmnet", {
  skip_if_not_installed("glmnet")
  d <- classified()
  weights <- rep(1:3, 30)
  fit <- nmlr(d$x, d$y, family = "multinomial", ratio = 1e-5, weights = weights)
  theirs <- glmnet::glmnet(d$x, d$y, "multinomial", weights, lambda = 0, thresh = 1e-12)
  expect_equal(predict(fit, d$x, type = "response"), predict(theirs, d$x, type = "response")[, , 1], tolerance = 1e-3)
  expect_equal(c(predict(fit, d$x, type = "class")), c(predict(theirs, d$x, type = "class")))
  expect_equal(c(deviance(fit), fit$deviance_explained), c(deviance(theirs), theirs$dev.ratio), tolerance = 1e-5)
  expect_equal(predict(fit, d$x), cbind(1, d$x) %*% coef(fit))
  expect_equal(fitted(fit) + residuals(fit), outer(d$y, levels(d$y), "==") + 0, ignore_attr = TRUE)
  expect_equal(assess.nmlr(fit, d$x, as.character(d$y), weights = weights)$deviance, deviance(fit))
})

test_that("at a tiny penalty, a factor of two levels and each label are those of glm", {
  d <- classified()
  frame <- data.frame(d$x, sick = factor(d$labels[, 1], labels = c("well", "ill")))
  fit <- nmlr(sick ~ x1 + x2 + Condition(x3), frame, family = "binomial", ratio = 1e-5)
  theirs <- glm(sick ~ x3 + x1 + x2, binomial, frame)
  expect_equal(coef(fit)[, "ill"], coef(theirs), tolerance = 1e-3)
  expect_equal(c(predict(fit, frame, type = "class")), unname(ifelse(predict(theirs) > 0, "ill", "well")))
  expect_equal(assess.nmlr(fit, frame, frame$sick)$deviance, deviance(theirs), tolerance = 1e-6)

  d$labels[1:9, 2] <- NA
  fit <- nmlr(d$x, Matrix::Matrix(d$labels, sparse = TRUE), family = "binomial", ratio = 1e-5, allow.missing = TRUE)
  expect_equal(unname(coef(fit)[, "cat"]), unname(coef(glm(d$labels[, 2] ~ d$x, binomial))), tolerance = 1e-3)
  expect_equal(predict(fit, d$x, type = "class"), round(fitted(fit)))
  expect_equal(predict(fit, d$x[1, ], top = 3)[1, ], names(sort(-fitted(fit)[1, ])))
})

test_that("a model from the command predicts and scores as the command does", {
  d <- classified()
  d$labels[1:9, 2] <- NA
  files <- tempfile(fileext = c(".csv", ".csv", ".npz"))
  on.exit(unlink(files))
  write.csv(d$x, files[1], row.names = FALSE)
  run <- function(...) jsonlite::fromJSON(processx::run(find_binary(), c(..., "--json", "--x", files[1]))$stdout)
  for (family in c("multinomial", "binomial")) {
    y <- if (family == "binomial") d$labels else data.frame(kind = d$y)
    write.csv(y, files[2], row.names = FALSE)
    given_y <- c("--y", files[2], if (family == "binomial") "--allow-missing")
    saved <- run("fit", given_y, "--family", family, "--ratio=0.2", "--out", files[3])
    fit <- read.nmlr(files[3])
    expect_equal(fit[c("deviance", "deviance_explained")], saved[c("deviance", "deviance_explained")])
    expect_equal(unname(predict(fit, d$x, type = "response")), run("predict", "--model", files[3])$predictions)
    expect_equal(unname(predict(fit, d$x, top = 2)), run("predict", "--model", files[3], "--top=2")$labels)
    theirs <- run("score", "--model", files[3], given_y)
    ours <- assess.nmlr(fit, d$x, y)
    expect_equal(lapply(ours, unname), lapply(theirs[names(ours)], function(values) unname(unlist(values))))
  }
})

test_that("folds keep each class's share, and the error is the measure's", {
  d <- classified()
  cv <- suppressWarnings(
    cv.nmlr(d$x, d$y, family = "multinomial", ratio = c(1, 0.1), type.measure = "class", keep = TRUE)
  )
  counts <- table(d$y, cv$foldid)
  expect_true(all(apply(counts, 1, function(each) diff(range(each))) <= 1))
  expect_equal(unname(colSums(counts)), rep(18, 5))
  expect_equal(min(cv$cvm), mean(colnames(cv$fit.preval)[max.col(cv$fit.preval)] != d$y))
  expect_match(printed(cv), "misclassification rate.*3 classes.*Deviance")
  expect_equal(dim(predict(cv, d$x, s = cv$lambda, type = "class")), c(90, 2))
  pdf(NULL)
  on.exit(dev.off())
  expect_identical(plot(cv), cv)
  expect_equal(rownames(summary(cv)$loadings), levels(d$y))

  rare <- cbind(d$labels, rare = seq_len(90) <= 5)
  folds <- deal(seq_len(90), 5, strata_of(new_problem(d$x, rare, NULL, NULL, NULL, "binomial")))
  expect_setequal(folds[1:5], 1:5)
})

test_that("what does not suit a family is refused", {
  d <- classified()
  refuses <- function(code, cause) expect_error(code, cause, class = "nmlr_error")
  refuses(nmlr(d$x, d$y), "family = \"multinomial\"")
  refuses(nmlr(d$x, d$y, family = "binomial"), "has 3 classes")
  refuses(nmlr(d$x, d$x[, 1], family = "multinomial"), "whole numbers")
  refuses(nmlr(d$x, rep("a", 90), family = "multinomial"), "at least two classes")
  refuses(nmlr(d$x, 2 * d$labels, family = "binomial"), "0 or 1")
  refuses(nmlr(d$x, d$y, family = "multinomial", method = "rrr", rank = 1), "`method")
  refuses(cv.nmlr(d$x, d$labels, type.measure = "class"), "`type.measure` must be")
  path <- nmlr(d$x, d$y, family = "multinomial", ratio = c(0.5, 0.2))
  expect_match(printed(path), "Deviance explained")
  refuses(anova(path), "tests squared loss")
  refuses(predict(path, d$x, s = 3, type = "link", top = 2), "`top` is for")
  refuses(assess.nmlr(path, d$x, rep("owl", 90), s = 3), "owl")
})
