# Times 999 permutations of every axis, by vegan and by nmlr, for performance.md.
#
#     Rscript docs/compare_vegan.R bin/nmlr X.csv Y.csv
arguments <- commandArgs(trailingOnly = TRUE)
x <- read.csv(arguments[2], row.names = 1)
y <- as.matrix(read.csv(arguments[3], row.names = 1))

set.seed(1)
by_vegan <- system.time(print(anova(vegan::rda(y ~ ., data = x), by = "axis", permutations = 999)))
flags <- c("test", "--x", shQuote(arguments[2]), "--y", shQuote(arguments[3]), "--method", "rrr", "--all-axes")
by_nmlr <- system.time(stopifnot(system2(arguments[1], flags) == 0))
cat(sprintf("vegan %.1f s, nmlr %.2f s\n", by_vegan[["elapsed"]], by_nmlr[["elapsed"]]))
