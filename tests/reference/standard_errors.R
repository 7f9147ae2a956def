# Estimates and standard errors from R's survey package, for tests/inference to compare with.
# From the repository's top level:  Rscript tests/reference/standard_errors.R
suppressMessages({library(survey); library(jsonlite)})
data(api)

apistrat$fraction <- ave(apistrat$fpc, apistrat$stype, FUN = function(N) length(N) / N)
apistrat$factor <- 100 / apistrat$api.stu
apistrat$lone <- ifelse(seq_len(200) <= 2, paste0("lone", seq_len(200)), as.character(apistrat$stype))

formula <- ~ stype + sch.wide + api99
totals <- colSums(model.matrix(formula, apipop))
calibrated <- function(design, ...) calibrate(design, formula, totals, epsilon = 1e-12, maxit = 200, ...)

estimates <- function(design) {
  pair <- function(x) list(value = I(unname(coef(x))), se = I(as.vector(unname(as.matrix(SE(x))))))
  list(
    total = pair(svytotal(~api.stu, design)),
    mean = pair(svymean(~api00, design)),
    ratio = pair(svyratio(~meals, ~api.stu, design)),
    shares = pair(svymean(~awards, design)),
    total_by = pair(svyby(~api.stu, ~awards, design, svytotal)),
    mean_by = pair(svyby(~api00, ~awards, design, svymean)),
    ratio_by = pair(svyby(~meals, ~awards, design, svyratio, denominator = ~api.stu))
  )
}

stratified <- svydesign(~1, strata = ~stype, weights = ~pw, fpc = ~fpc, data = apistrat)
clustered <- svydesign(~dnum, weights = ~pw, fpc = ~fpc, data = apiclus1)
both <- svydesign(~dnum, strata = ~stype, weights = ~pw, data = apistrat, nest = TRUE)
lonely <- svydesign(~1, strata = ~lone, weights = ~pw, data = apistrat)
jackknife <- function(design, type) as.svrepdesign(design, type = type, mse = TRUE, compress = FALSE)

cases <- list(
  no_design = estimates(calibrated(svydesign(~1, weights = ~pw, data = apistrat))),
  stratified = estimates(calibrated(stratified)),
  fractions = estimates(calibrated(
    svydesign(~1, strata = ~stype, weights = ~pw, fpc = ~fraction, data = apistrat))),
  raking = estimates(calibrated(stratified, calfun = "raking")),
  logit = estimates(calibrated(stratified, calfun = "logit", bounds = c(0.7, 1.4))),
  truncated = estimates(calibrated(stratified, bounds = c(0.96, 1.06))),
  factors = estimates(calibrate(stratified, formula, totals, variance = 1 / apistrat$factor)),
  clustered = estimates(calibrated(clustered, calfun = "raking")),
  one_ratio = estimates(calibrated(clustered, aggregate.stage = 1)),
  strata_and_clusters = estimates(calibrated(both, calfun = "raking")),
  jackknife_stratified = estimates(calibrated(jackknife(stratified, "JKn"), compress = FALSE)),
  jackknife_clustered = estimates(calibrated(jackknife(clustered, "JK1"), calfun = "raking", compress = FALSE))
)
for (policy in c("certainty", "adjust", "average")) {
  options(survey.lonely.psu = policy)
  cases[[paste0("lonely_", policy)]] <- estimates(calibrated(lonely))
}
write_json(list(survey = as.character(packageVersion("survey")), cases = cases),
           "tests/reference/standard_errors.json", digits = 12, auto_unbox = TRUE, pretty = TRUE)
