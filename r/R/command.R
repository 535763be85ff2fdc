# Running the nmlr command in a private folder.

find_binary <- function() {
  advice <- paste(
    "Build it with `make build` in a checkout of nmlr, or unpack an archive of `make dist`.",
    "Then put it on the PATH, or set options(nmlr.binary = \"/path/to/nmlr\")."
  )
  chosen <- getOption("nmlr.binary", "nmlr")
  if (!is.character(chosen) || length(chosen) != 1 || is.na(chosen)) {
    fail("the option nmlr.binary must be one path")
  }
  # Sys.which would start a shell.
  candidates <- path.expand(chosen)
  if (basename(chosen) == chosen) {
    candidates <- file.path(strsplit(Sys.getenv("PATH"), .Platform$path.sep, fixed = TRUE)[[1]], chosen)
  }
  if (.Platform$OS.type == "windows") {
    candidates <- c(paste0(candidates, ".exe"), candidates)
  }
  found <- candidates[file.access(candidates, 1) == 0 & !dir.exists(candidates)]
  if (length(found) == 0) {
    fail("cannot find the command ", dQuote(chosen, FALSE), ". ", advice)
  }
  normalizePath(found[1])
}

# run_command runs a subcommand on a problem, and returns its JSON report. The
# report gains the model's arrays as `factors`, its file's bytes as `model`, and any out-of-fold `predictions`.
# Given such a `model`, it gains the matrices of its components.
run_command <- function(subcommand, problem, flags, keep = FALSE, model = NULL) {
  binary <- find_binary()
  force(flags)
  folder <- tempfile("nmlr", tmpdir = tempdir(check = TRUE))
  on.exit(unlink(folder, recursive = TRUE))
  if (!dir.create(folder, mode = "0700", showWarnings = FALSE)) {
    fail("cannot make a folder in tempdir()")
  }
  problem <- with_coded_factors(problem)
  has_model <- subcommand %in% c("fit", "cv")
  model_file <- file.path(folder, "model.npz")
  if (!is.null(model)) {
    writeBin(model, model_file)
    # The model knows which columns are categories.
    problem$flags <- c("--model=model.npz", sprintf("--%s=out-%s.npy", names(component_files), component_files))
  }
  arguments <- c(
    subcommand, "--json", "--messages=json", write_inputs(problem$data, folder), problem$flags, flags,
    if (!is.null(problem[["splits"]])) write_splits(problem$splits, folder),
    if (has_model) "--out=model.npz",
    if (keep) "--predictions=predictions.npy"
  )
  status <- wait_for(binary, arguments, folder)
  messages <- readLines(file.path(folder, "messages"), warn = FALSE, encoding = "UTF-8")
  labels <- if (is_logistic(problem)) colnames(problem$data$y)
  signal_outcome(status, messages, selects = !is.null(problem[["predictors"]]), labels = labels)

  report <- jsonlite::read_json(file.path(folder, "report"), simplifyVector = TRUE, simplifyDataFrame = FALSE)
  if (has_model) {
    report$factors <- read_factors(model_file, !is.null(problem$data$covariates), imputes(problem))
    report$model <- readBin(model_file, "raw", file.size(model_file))
  }
  for (name in if (!is.null(model)) component_files) {
    report[[name]] <- read_npy(file(file.path(folder, paste0("out-", name, ".npy")), "rb"))
  }
  if (keep) {
    report$predictions <- read_npy(file(file.path(folder, "predictions.npy"), "rb"))
  }
  report
}
