# Starting the command, and waiting for it in a way that an interrupt can end.

# wait_for returns the command's exit status, or minus the signal that ended it. An interrupt kills it.
# Its standard output and error go to the files "report" and "messages" in the folder.
wait_for <- function(binary, arguments, folder) {
  # processx takes SIGCHLD from the parallel package for good, and R then waits in vain for mclapply's workers.
  can_use_pipe <- .Platform$OS.type == "unix" && ps::ps_is_supported()
  if (can_use_pipe) run_with_pipe(binary, arguments, folder) else run_with_processx(binary, arguments, folder)
}

cannot_start <- function(binary) {
  fail("cannot start ", binary, "; is it the nmlr command for this platform?")
}

# The statuses with which a shell says that it could not run a program.
shell_failures <- c(126, 127)

run_with_pipe <- function(binary, arguments, folder) {
  # The shell prints its process id, and then becomes the command.
  command <- paste(shQuote(c(binary, arguments)), collapse = " ")
  script <- paste("echo $$ && cd", shQuote(folder), "&& exec", command, "</dev/null >report 2>messages")
  # An interrupt among these steps would leave the command running.
  suspendInterrupts({
    child <- pipe(script, "r")
    pid <- as.integer(readLines(child, 1))
    on.exit({
      tools::pskill(pid, tools::SIGKILL)
      close(child)
    })
  })
  sleep_until_ended(pid)
  suspendInterrupts({
    on.exit()
    wait_status <- close(child)
  })
  signal <- wait_status %% 128
  status <- if (signal > 0) -signal else wait_status %/% 256
  if (status %in% shell_failures) cannot_start(binary) else status
}

# sleep_until_ended polls, since no interrupt could end the wait in close(). A child is a zombie until then.
sleep_until_ended <- function(pid) {
  pause <- 0.001
  while (tryCatch(ps::ps_status(ps::ps_handle(pid)) != "zombie", ps_error = function(gone) FALSE)) {
    Sys.sleep(pause)
    pause <- min(1.1 * pause, 0.05)
  }
}

run_with_processx <- function(binary, arguments, folder) {
  # processx draws an id from R's generator, which would move the caller's random numbers.
  workspace <- globalenv()
  seed <- workspace[[".Random.seed"]]
  if (!is.null(seed)) {
    on.exit(workspace[[".Random.seed"]] <- seed)
  }
  # An interrupt between these two steps would leave the command running.
  suspendInterrupts({
    child <- tryCatch(
      processx::process$new(
        binary, arguments,
        wd = folder, stdout = file.path(folder, "report"), stderr = file.path(folder, "messages")
      ),
      error = function(cause) cannot_start(binary)
    )
    on.exit(child$kill(), add = TRUE)
  })
  child$wait()
  child$get_exit_status()
}
