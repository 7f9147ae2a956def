# Times survey::calibrate on one workload. Called by benchmarks/r_survey.py with a folder that holds
# sample.csv and totals.csv, the method, and the two bounds. Prints the seconds.
suppressMessages(library(survey))
given <- commandArgs(trailingOnly = TRUE)
setwd(given[1])
sample <- read.csv("sample.csv", colClasses = "numeric")
variables <- setdiff(names(sample), "d")
margins <- grep("^c", variables, value = TRUE)
sample[margins] <- lapply(sample[margins], factor)
model <- reformulate(variables, intercept = length(margins) > 0)
totals <- read.csv("totals.csv")$total
design <- svydesign(~1, weights = ~d, data = sample)

run <- function() weights(calibrate(design, model, totals, calfun = given[2], epsilon = 1e-9,
                                    bounds = as.numeric(given[3:4]), maxit = 100))
best <- Inf
spent <- 0
while (spent < 2) {
  start <- Sys.time()
  w <- run()
  seconds <- as.numeric(Sys.time() - start, units = "secs")
  best <- min(best, seconds)
  spent <- spent + seconds
}
writeBin(as.numeric(w), "weights.bin")
cat(best, as.character(packageVersion("survey")))
