# Methods in R. Each takes X (n x p) and Y (n x q), and returns the p x q coefficients.

lasso <- function(X, Y, foldid) {
  family <- if (ncol(Y) > 1) "mgaussian" else "gaussian"
  fit <- glmnet::cv.glmnet(X, Y, family = family, foldid = foldid,
                           nlambda = 36, lambda.min.ratio = 1e-5)
  sapply(c(coef(fit, s = "lambda.min")), function(column) column[-1])
}

ridge <- function(X, Y, weight) {
  X <- scale(X, scale = FALSE)
  solve(crossprod(X) + weight * diag(ncol(X)), crossprod(X, Y))
}
