# One R for all of the tests, since loading survival takes longer than most of their scripts do.
# For each line of input it runs peer.R on d.csv, prints to printed.txt, and answers with one line.
library(survival)
options(digits = 15)

local({
  requests <- file("stdin", "r")
  usual <- options()
  attached <- search()
  while (length(readLines(requests, 1))) {
    answer <- tryCatch(
      {
        assign("d", read.csv("d.csv"), globalenv())
        capture.output(invisible(source("peer.R", print.eval = TRUE)), file = "printed.txt")
        "done"
      },
      error = function(error) gsub("\n", " ", conditionMessage(error))
    )
    # No script may see what an earlier one left.
    rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
    for (name in setdiff(search(), attached)) detach(name, character.only = TRUE)
    options(usual)
    cat(answer, "\n", sep = "")
    flush(stdout())
  }
})
