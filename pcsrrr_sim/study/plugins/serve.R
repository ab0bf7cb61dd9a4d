# Answers r.py. Each line on standard input announces a request.rds in the folder.
local({
  folder <- commandArgs(TRUE)[1]
  input <- file("stdin", "r")
  if (!l10n_info()$`UTF-8`) invisible(suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8")))

  answer <- function(request) {
    home <- rawToChar(as.raw(request$folder))
    if (dir.exists(home)) setwd(home)
    # The file is read afresh each time, so that no fit leaves anything for the next.
    rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
    RNGkind("default", "default", "default")
    set.seed(request$seed)
    code <- parse(text = request$text, srcfile = request$file, keep.source = FALSE)
    for (statement in code) eval(statement, globalenv())
    method <- get0(request$name, globalenv(), mode = "function")
    if (is.null(method)) stop("it defines no function ", request$name)
    if (is.null(request$X)) return(matrix(0, 0, 0))

    set.seed(request$seed)
    offered <- request$offered
    taken <- names(formals(method))
    if (!"..." %in% taken) offered <- offered[names(offered) %in% taken]
    result <- do.call(method, c(list(quote(X), quote(Y)), request$params, offered),
                      envir = list2env(request[c("X", "Y")], parent = globalenv()))
    coefs <- if (is.null(result)) NULL else as.matrix(result)
    if (!is.numeric(coefs)) stop(request$name, " must return a matrix of numbers, not a ", class(result)[1])
    coefs
  }

  while (length(readLines(input, 1))) {
    notes <- character()
    note <- function(kind, condition) {
      notes <<- c(notes, paste(kind, gsub("[[:space:]]+", " ", conditionMessage(condition))))
    }
    coefs <- tryCatch(
      withCallingHandlers(
        answer(readRDS(file.path(folder, "request.rds"))),
        warning = function(w) {
          note("warning", w)
          tryInvokeRestart("muffleWarning")
        }
      ),
      error = function(e) {
        note("error", e)
        matrix(0, 0, 0)
      }
    )
    writeBin(as.double(c(dim(coefs), coefs)), file.path(folder, "answer"))
    writeLines(enc2utf8(notes), file.path(folder, "notes"), useBytes = TRUE)
    while (sink.number()) sink()
    cat("pcsrrr-sim: done\n")
    flush(stdout())
  }
})
