# Tune lambda and alpha on the data in the working folder, as table1.py asks.
# The grid of lambda is ours. The tolerance and the rule that ends a path are glmnet's own.
suppressMessages(library(glmnet))
read <- function(name) readBin(name, "double", file.size(name) / 8)
fold <- read("fold")
X <- matrix(read("X"), length(fold), byrow = TRUE)
Y <- matrix(read("Y"), length(fold), byrow = TRUE)
tune <- function(alpha) {
  cv.glmnet(X, Y, family = "mgaussian", alpha = alpha, foldid = fold,
            nlambda = 36, lambda.min.ratio = 1e-5)
}

invisible(cv.glmnet(X[, 1:2], Y, family = "mgaussian", foldid = fold, nlambda = 3))  # load its code
time <- system.time(fits <- lapply(as.numeric(commandArgs(TRUE)), tune))
best <- fits[[which.min(sapply(fits, function(fit) min(fit$cvm)))]]
B <- sapply(coef(best, s = "lambda.min"), function(column) column[-1])
writeLines(sprintf("%.17g", c(time[["user.self"]] + time[["sys.self"]], t(B))))
