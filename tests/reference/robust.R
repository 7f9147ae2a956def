# Reference values for tests/methods/robust. From the repository's root:
#   Rscript tests/reference/robust.R
suppressMessages({library(MASS); library(robustbase); library(survey); library(jsonlite)})
set.seed(1999)

# X has no intercept column here; both fitters add one.
trimmed <- function(name, X, y) {
  X <- unname(as.matrix(X))
  fast <- ltsReg(X, y, nsamp = 5000, mcd = FALSE)
  objective <- function(beta) sum(sort((y - cbind(1, X) %*% beta)^2)[1:fast$quan])
  sets <- min(5000, choose(nrow(X), ncol(X) + 1))
  elemental <- lqs(X, y, method = "lts", quantile = fast$quan, nsamp = sets)
  list(name = name, X = X, y = y, coverage = fast$quan,
       robustbase = objective(fast$raw.coefficients), MASS = objective(coef(elemental)),
       coefficient = unname(fast$raw.coefficients))
}

towns <- read.csv("calibration/datasets/data/mu284.csv")
cases <- list()
for (n in c(15, 30, 60)) {
  s <- towns[sample(284, n), ]
  cases <- c(cases, list(trimmed(paste0("MU284-", n), s["REV84"], s$RMT85)))
}
s <- towns[sample(284, 40), ]
cases <- c(cases, list(trimmed("MU284-three", s[c("REV84", "S82", "CS82")], s$RMT85)))
# Simulated: a quarter of the units are bad leverage points.
for (p in c(1, 2, 4)) {
  X <- matrix(round(rnorm(40 * p), 3), 40)
  y <- round(1 + rowSums(X) + rnorm(40, sd = 0.5), 3)
  X[1:10, 1] <- X[1:10, 1] + 10
  cases <- c(cases, list(trimmed(paste0("simulated-", p), X, y)))
}

# GREG on a stratified sample, free and with bounds on w / d.
towns$stratum <- as.integer(towns$REG > 3)
s <- do.call(rbind, lapply(split(towns, towns$stratum), function(h) {
  cbind(h[sample(nrow(h), 15), ], size = nrow(h))
}))
design <- svydesign(~1, strata = ~stratum, fpc = ~size, data = s)
totals <- c(284, sum(towns$S82))
free <- calibrate(design, ~S82, totals)
ratios <- weights(free) / weights(design)
limits <- 1 + 0.8 * (range(ratios) - 1)
bounded <- calibrate(design, ~S82, totals, bounds = limits, epsilon = 1e-12)
total <- svytotal(~P85, free)
greg <- list(x = s$S82, y = s$P85, stratum = s$stratum, d = unname(weights(design)),
             totals = totals, limits = limits, free = unname(weights(free)),
             bounded = unname(weights(bounded)), total = unname(coef(total)),
             variance = vcov(total)[1])

versions <- sapply(c("MASS", "robustbase", "survey"), \(p) format(packageVersion(p)))
write_json(list(versions = as.list(versions), trimmed = cases, greg = greg),
           "tests/reference/robust.json", digits = I(15), auto_unbox = TRUE)
