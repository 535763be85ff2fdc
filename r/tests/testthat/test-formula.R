cars <- transform(mtcars, cyl = factor(cyl), gear = c("three", "four", "five")[gear - 2])
least_squares <- function(...) suppressWarnings(nmlr(..., method = "rrr", rank = 3))

test_that("at full rank, a formula predicts new rows as lm does", {
  degree <- 2
  new <- cars[c(3, 8, 20), ] # These have one level of cyl.
  for (right in c("cyl * wt + poly(hp, degree)", "gear + scale(disp) + I(wt > 3) + wt:cyl", "cyl + log(hp) - 1")) {
    formula <- stats::as.formula(paste("cbind(mpg, qsec, drat) ~", right))
    fit <- least_squares(formula, cars[-3, ], weights = carb)
    expect_equal(predict(fit, newdata = new), predict(lm(formula, cars[-3, ], weights = carb), new), tolerance = 1e-9)
  }
  fit <- least_squares(cbind(mpg, qsec, drat) ~ cyl + wt + Condition(gear + poly(hp, 2)) + Condition(am), cars)
  expected <- lm(cbind(mpg, qsec, drat) ~ cyl + wt + gear + poly(hp, 2) + am, cars)
  expect_equal(predict(fit, droplevels(new)), predict(expected, new), tolerance = 1e-9)
  expect_equal(predict(fit, new[1, ]), predict(expected, new[1, ]), tolerance = 1e-9)
})

test_that("a formula is the fit of its columns, with Condition() unpenalised", {
  y <- cars[c("mpg", "qsec", "drat")]
  expected <- nmlr(cars[c("cyl", "wt", "hp")], y, ratio = 0.01, covariates = cars["gear"])
  fit <- nmlr(y ~ . + Condition(gear), cars[c("cyl", "wt", "gear", "hp")], ratio = 0.01)
  expect_equal(coef(fit), coef(expected))
  expect_equal(fitted(fit), fitted(expected))
  expect_equal(coef(update(fit, . ~ . - hp)), coef(update(expected, x = cars[c("cyl", "wt")])))

  folds <- rep_len(1:4, 32)
  cv <- cv.nmlr(y ~ cyl + log(hp) + Condition(am), data = cars, foldid = folds)
  x <- data.frame(cyl = cars$cyl, hp = log(cars$hp), row.names = rownames(cars))
  expected <- cv.nmlr(x, y, covariates = cars["am"], foldid = folds)
  expect_equal(cv$cvm, expected$cvm)
  expect_equal(predict(cv, newdata = cars, s = "lambda.1se"), predict(expected, x, "lambda.1se", cars["am"]))
  path <- nmlr(formula = y ~ cyl + log(hp) + Condition(am), data = cars, nlambda = 3)
  expect_equal(predict(path, cars, s = cv$lambda.1se), predict(cv, cars, s = "lambda.1se"))
})

test_that("a factor of a formula is selected whole", {
  fit <- nmlr(cbind(mpg, qsec) ~ cyl + sin(disp), cars, method = "rrr", rank = 1, select = 1)
  expect_equal(fit$selected$predictor, "cyl")
  expect_equal(predict(fit, cars), fitted(fit))
})

test_that("matrices are still taken by name and by position", {
  d <- simulated()
  expected <- coef(nmlr(d$x, d$y, rank = 1))
  expect_equal(coef(nmlr(d$x, d$y, 1)), expected)
  expect_equal(coef(nmlr(y = d$y, rank = 1, x = d$x)), expected)
  expect_equal(coef(nmlr(y = d$y, d$x, ran = 1)), expected)
  expect_error(nmlr(d$x, d$y, rnak = 1), "unused argument \"rnak\"")
})

test_that("a formula that would be misread is refused", {
  refused <- function(code, message) expect_error(code, message, fixed = TRUE, class = "nmlr_error")
  y <- as.matrix(cars[c("mpg", "qsec")])
  refused(nmlr(~wt, cars), "needs the responses")
  refused(nmlr(y ~ Condition(wt), cars), "no predictors outside")
  refused(nmlr(y ~ hp * Condition(wt), cars), "a term of its own")
  refused(nmlr(y ~ hp + offset(wt), cars), "no offset")
  refused(nmlr(y ~ hp, cars, covariates = cars$am), "takes the place of `covariates`")
  refused(nmlr(y ~ hp + nowhere, cars), "nowhere")
  refused(nmlr(y ~ hp + rownames(cars), cars), "a level for each row")
  refused(nmlr(y ~ hp, transform(cars, hp = replace(hp, 4, NA))), "row 4 of the variable \"hp\" is missing")
  refused(nmlr(y ~ log(am), cars), "row 4 of the variable \"log(am)\" is infinite")
  refused(nmlr(y ~ hp, cars[-1, ]), "32 rows")

  wt <- cars$wt
  fit <- nmlr(y ~ cyl + hp + wt, cars[c("cyl", "hp")], rank = 1)
  refused(predict(fit, cars[c("cyl", "hp")]), "no column \"wt\"")
  refused(predict(fit, transform(cars, cyl = "5")), "new level")
  refused(predict(fit, transform(cars, hp = factor(hp))), "hp")
})
