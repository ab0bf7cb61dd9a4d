# susieR on each response of the problem in the working folder. It prints a line for each set.
X <- as.matrix(read.table("X"))
Y <- as.matrix(read.table("Y"))
for (k in seq_len(ncol(Y))) {
  fit <- suppressMessages(suppressWarnings(susieR::susie(X, Y[, k], L = 20, coverage = 0.9)))
  for (members in fit$sets$cs) cat(members - 1, "\n")
}
