# Writes solver_weights.csv: weights from R's survey and sampling, for tests/core/test_against_r.py.
# Run from this folder: Rscript solver_weights.R
suppressMessages({library(survey); library(sampling)})
data(api)
model <- ~ stype + api99 + meals
X <- model.matrix(model, apiclus1)
totals <- colSums(model.matrix(model, apipop))
d <- apiclus1$pw
q <- 100 / apiclus1$enroll
design <- svydesign(~dnum, weights = ~pw, data = apiclus1)

by_survey <- function(...) {
  weights(calibrate(design, model, totals, epsilon = 1e-12, maxit = 500, ...))
}
by_sampling <- function(...) d * calib(X, d, totals, max_iter = 5000, ...)
# Empirical likelihood is left out: written the same way, survey's iteration steps past the pole
# of F and settles on negative weights.
hellinger <- make.calfun(
  function(u, bounds) (1 - u / 2)^-2 - 1, function(u, bounds) (1 - u / 2)^-3, "hellinger")

result <- data.frame(
  survey_linear = by_survey(),
  survey_linear_q = by_survey(variance = 1 / q),
  survey_linear_bounded = by_survey(bounds = c(0.5, 1.9)),
  survey_raking = by_survey(calfun = "raking"),
  survey_raking_bounded = by_survey(calfun = "raking", bounds = c(0.5, 1.9)),
  survey_logit = by_survey(calfun = "logit", bounds = c(0.5, 1.9)),
  survey_sinh = by_survey(calfun = cal.sinh, bounds = c(0, 100)),
  survey_hellinger = by_survey(calfun = hellinger),
  sampling_linear = by_sampling(method = "linear"),
  sampling_linear_q = by_sampling(method = "linear", q = q),
  sampling_linear_bounded = by_sampling(method = "truncated", bounds = c(0.5, 1.9)),
  sampling_raking = by_sampling(method = "raking"),
  sampling_raking_q = by_sampling(method = "raking", q = q),
  sampling_logit = by_sampling(method = "logit", bounds = c(0.5, 1.9))
)
write.csv(signif(result, 12), "solver_weights.csv", row.names = FALSE)
