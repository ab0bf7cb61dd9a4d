# Time cv.glmnet on the problem in the working folder, as peers.py asks.
suppressMessages(library(glmnet))
read <- function(name) readBin(name, "double", file.size(name) / 8)
fold <- read("fold"); lams <- read("lams")
X <- matrix(read("X"), length(fold), byrow = TRUE)
Y <- matrix(read("Y"), length(fold), byrow = TRUE)
glmnet.control(fdev = 0, devmax = 1)  # compute the whole grid

times <- c()
while (length(times) < 5 && sum(times) < 3) {
  times <- c(times, system.time(
    fit <- cv.glmnet(X, Y, family = "mgaussian", lambda = lams / nrow(X),
                     foldid = fold, standardize = FALSE, maxit = 1e8)
  )[["elapsed"]])
}
stopifnot(length(fit$lambda) == length(lams))
coefs <- coef(fit, s = "lambda.min")
B <- sapply(coefs, function(column) column[-1])
writeLines(sprintf("%.17g", c(min(times), nrow(X) * fit$lambda.min, t(B))), "answer.txt")
