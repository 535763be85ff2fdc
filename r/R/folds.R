# The folds of a cross-validation. They are made here, so that set.seed() applies and the result can show them.

# new_folds returns the `splits`, each a list of the `train` and `test` rows, and for a partition each row's `foldid`.
new_folds <- function(n, nfolds, foldid, split, gap, groups, repeats, splits, strata = NULL) {
  choice_flag("split", split, c("random", "blocks", "rolling"))
  check_numbers(gap, "gap", whole = TRUE)
  check_numbers(repeats, "repeats", whole = TRUE)
  given <- names(which(c(
    foldid = !is.null(foldid), splits = !is.null(splits),
    split = split != "random", gap = gap != 0, groups = !is.null(groups), repeats = repeats != 1
  )))
  if (length(given) > 1 && given[1] %in% c("foldid", "splits")) {
    fail("`", given[1], "` gives the folds, so it cannot go with `", given[2], "`")
  }
  if (!is.null(foldid)) {
    check_labels(foldid, "`foldid` must name a fold", n)
    splits <- splits_of(as.integer(factor(foldid)))
  } else if (!is.null(splits)) {
    splits <- checked_splits(splits, n)
  } else {
    splits <- made_splits(n, nfolds, split, gap, groups, repeats, strata)
  }
  list(splits = splits, foldid = partition_ids(splits, n))
}

check_labels <- function(labels, demand, n) {
  if (!is.atomic(labels) || length(labels) != n || anyNA(labels)) {
    fail(demand, " for each of the ", n, " rows")
  }
}

splits_of <- function(foldid) {
  lapply(seq_len(max(foldid)), function(fold) list(train = which(foldid != fold), test = which(foldid == fold)))
}

# made_splits splits the groups, in order of first appearance, or else the rows.
made_splits <- function(n, nfolds, split, gap, groups, repeats, strata) {
  if (split == "random" && gap > 0) {
    fail("`gap` needs `split = \"blocks\"` or `split = \"rolling\"`")
  }
  if (repeats < 1 || (repeats > 1 && split != "random")) {
    fail("`repeats` must be at least 1, and only random folds can be repeated")
  }
  if (!is.null(groups)) {
    check_labels(groups, "`groups` must name a group", n)
  }
  unit <- if (is.null(groups)) seq_len(n) else match(groups, unique(groups))
  check_nfolds(nfolds, max(unit), if (is.null(groups)) "rows" else "groups", split)
  splits <- if (split == "random") {
    do.call(c, replicate(repeats, splits_of(deal(unit, nfolds, strata)), simplify = FALSE))
  } else {
    ordered_splits(max(unit), nfolds, split == "rolling", gap)
  }
  lapply(splits, lapply, function(units) which(unit %in% units))
}

# strata_of lists the rows of positive weight that have each class or label, rarest first, and then all such rows.
strata_of <- function(problem) {
  if (!is_logistic(problem)) {
    return(NULL)
  }
  y <- problem$data$y
  ones <- if (is_sparse(y)) Matrix::which(y == 1, arr.ind = TRUE) else which(y == 1, arr.ind = TRUE)
  weighted <- if (is.null(problem$data$weights)) seq_len(nrow(y)) else which(problem$data$weights > 0)
  ones <- ones[ones[, 1] %in% weighted, , drop = FALSE]
  strata <- split(ones[, 1], ones[, 2])
  c(strata[order(lengths(strata))], list(weighted))
}

# deal gives each unit a fold at random. Stratum by stratum, a unit joins the fold with the fewest of that stratum,
# as in the command.
deal <- function(unit, nfolds, strata) {
  if (is.null(strata)) {
    return(sample(rep_len(seq_len(nfolds), max(unit))))
  }
  folds <- integer(max(unit))
  sizes <- numeric(nfolds)
  for (rows in c(strata, list(seq_along(unit)))) {
    units <- unique(unit[rows])
    having <- tabulate(folds[units], nfolds)
    waiting <- units[folds[units] == 0]
    for (each in waiting[sample.int(length(waiting))]) {
      fold <- which.min(having * length(folds) + sizes)
      folds[each] <- fold
      having[fold] <- having[fold] + 1
      sizes[fold] <- sizes[fold] + 1
    }
  }
  folds
}

check_nfolds <- function(nfolds, count, units, split) {
  check_numbers(nfolds, "nfolds", whole = TRUE)
  if (nfolds < 2 || nfolds > count - (split == "rolling")) {
    fail("`nfolds` must be from 2 to ", if (split == "rolling") "one under ", "the number of ", units, ", ", count)
  }
}

# ordered_splits holds out runs of the units, as the command's --split does.
ordered_splits <- function(count, nfolds, is_rolling, gap) {
  sizes <- if (is_rolling) rep(count %/% (nfolds + 1), nfolds) else tabulate(rep_len(seq_len(nfolds), count))
  ends <- count - sum(sizes) + cumsum(sizes)
  units <- seq_len(count)
  lapply(seq_len(nfolds), function(fold) {
    test <- (ends[fold] - sizes[fold] + 1):ends[fold]
    train <- which(units < test[1] - gap | (!is_rolling & units > ends[fold] + gap))
    if (length(train) == 0) {
      fail("`gap` leaves fold ", fold, " no rows to train on; lower it")
    }
    list(train = train, test = test)
  })
}

checked_splits <- function(splits, n) {
  if (!is.list(splits) || length(splits) == 0) {
    fail("`splits` must be a list with a list(train = , test = ) for each fold")
  }
  lapply(seq_along(splits), function(fold) {
    pair <- splits[[fold]]
    place <- paste0("`splits[[", fold, "]]`")
    if (is.null(names(pair)) && length(pair) == 2) {
      names(pair) <- c("train", "test")
    }
    if (!is.list(pair) || !identical(sort(names(pair)), c("test", "train"))) {
      fail(place, " must be a list(train = , test = ) of row numbers")
    }
    pair <- sapply(c("train", "test"), function(set) checked_rows(pair[[set]], set, place, n), simplify = FALSE)
    if (any(pair$test %in% pair$train)) {
      fail(place, " both trains and tests on row ", intersect(pair$test, pair$train)[1])
    }
    pair
  })
}

checked_rows <- function(rows, set, place, n) {
  if (!is.numeric(rows) || length(rows) == 0 || !all(rows %in% seq_len(n))) {
    fail("`", set, "` of ", place, " must be row numbers from 1 to ", n, ", and at least one")
  }
  if (anyDuplicated(c(rows))) {
    fail("`", set, "` of ", place, " has row ", rows[anyDuplicated(c(rows))], " more than once")
  }
  sort(as.integer(rows))
}

# partition_ids returns the fold that holds out each row, if just one does and each trains on all the other rows.
partition_ids <- function(splits, n) {
  tests <- lapply(splits, `[[`, "test")
  if (all(tabulate(unlist(tests), n) == 1) && all(vapply(splits, function(pair) sum(lengths(pair)) == n, TRUE))) {
    rep(seq_along(tests), lengths(tests))[order(unlist(tests))]
  }
}

# with_folds adds the folds to a problem, as the command takes them.
with_folds <- function(problem, folds) {
  if (is.null(folds$foldid)) {
    problem$splits <- folds$splits
  } else {
    problem$data$foldid <- as.matrix(folds$foldid)
  }
  problem
}
