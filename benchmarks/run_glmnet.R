# Time cv.glmnet on the problem in the working folder, as peers.py asks.
suppressMessages(library(glmnet))
read <- function(name) as.matrix(read.table(paste0(name, ".txt")))
X <- read("X"); Y <- read("Y")
fold <- drop(read("fold")); lams <- drop(read("lams")); alpha <- drop(read("alpha"))
threshold <- as.numeric(commandArgs(TRUE)[1])
glmnet.control(fdev = 0, devmax = 1)  # compute the whole grid

times <- c()
while (length(times) < 5 && sum(times) < 3) {
  times <- c(times, system.time(
    fit <- cv.glmnet(X, Y, family = "mgaussian", alpha = alpha, lambda = lams / nrow(X),
                     foldid = fold, standardize = FALSE, thresh = threshold, maxit = 1e8)
  )[["elapsed"]])
}
stopifnot(length(fit$lambda) == length(lams))
B <- sapply(coef(fit, s = "lambda.min"), function(column) column[-1])
writeLines(sprintf("%.17g", c(min(times), nrow(X) * fit$lambda.min, t(B))), "answer.txt")
