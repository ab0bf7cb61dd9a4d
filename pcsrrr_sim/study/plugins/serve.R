# Answers r.py. Each line on standard input announces a request.rds in the folder, and the
# appearance of answer.rds ends it.
#
# The user's file runs in the global environment. This code sees only base R and holds no
# connection open, so nothing that the file defines or closes can reach it.
local(envir = new.env(parent = baseenv()), {
  folder <- commandArgs(TRUE)[1]
  if (!l10n_info()$`UTF-8`) invisible(suppressWarnings(Sys.setlocale("LC_CTYPE", "C.UTF-8")))
  state <- new.env()

  # The file is read afresh each time, so that no fit leaves anything for the next.
  load_function <- function(request) {
    home <- rawToChar(as.raw(request$folder))
    if (dir.exists(home)) setwd(home)
    rm(list = ls(globalenv(), all.names = TRUE), envir = globalenv())
    RNGkind("default", "default", "default")
    set.seed(request$seed)
    code <- parse(text = request$text, srcfile = request$file, keep.source = FALSE)
    for (statement in code) eval(statement, globalenv())
    found <- get0(request$name, globalenv(), mode = "function")
    if (is.null(found)) stop("it defines no function ", request$name)
    found
  }

  # Numbers, text and lists of them, with none of R's attributes but a shape and names.
  plain <- function(value) {
    if (is.data.frame(value) || isS4(value)) value <- as.matrix(value)
    if (is.factor(value)) value <- as.character(value)
    if (is.list(value)) {
      keys <- if (is.null(names(value))) character() else enc2utf8(names(value))
      return(list(kind = "list", names = keys, items = unname(lapply(value, plain))))
    }
    if (is.character(value)) return(list(kind = "text", values = enc2utf8(as.vector(value))))
    if (!is.numeric(value) && !is.logical(value)) return(list(kind = "other"))
    list(kind = if (is.logical(value)) "logical" else "numbers",
         dim = as.double(dim(value)), values = as.double(value),
         rows = as.character(if (is.matrix(value)) rownames(value) else names(value)),
         columns = as.character(if (is.matrix(value)) colnames(value)))
  }

  describe <- function(f) {
    lapply(as.list(formals(f)), function(default) {
      if (identical(default, quote(expr = ))) return(list())
      value <- tryCatch(eval(default, baseenv()), error = function(e) NULL)
      list(if (is.atomic(value) && length(value) == 1) value else deparse(default)[1])
    })
  }

  # Those of R, of the packages that are loaded, and of any other that the file names.
  versions <- function(text) {
    words <- strsplit(text, "[^[:alnum:].]+")[[1]]
    used <- sort(union(loadedNamespaces(), intersect(words, .packages(all.available = TRUE))))
    found <- sapply(used, function(name) as.character(utils::packageVersion(name)), simplify = FALSE)
    c(list(R = as.character(getRversion())), found)
  }

  answer <- function(request) {
    if (request$action == "versions") return(plain(versions(request$text)))
    f <- load_function(request)
    if (request$action == "describe") return(plain(describe(f)))
    set.seed(request$seed)
    offered <- request$offered
    taken <- names(formals(f))
    # R would match `groups` to a parameter `groupsize`, and not to the dots.
    is_partial <- vapply(names(offered), function(name) any(startsWith(c("", taken), name)), TRUE)
    offered <- offered[names(offered) %in% taken | ("..." %in% taken & !is_partial)]
    by_position <- lapply(names(request$data), as.name)
    plain(do.call(f, c(by_position, request$params, offered),
                  envir = list2env(request$data, parent = globalenv())))
  }

  # Undo what a call has set. An option that came with a package stays, as that will not set it again.
  restore <- function(before, text) {
    added <- setdiff(names(options()), names(before$options))
    if (!all(loadedNamespaces() %in% before$packages)) {
      added <- added[vapply(added, grepl, TRUE, x = text, fixed = TRUE)]
    }
    options(c(before$options, sapply(added, function(name) NULL, simplify = FALSE)))
    if (isNamespaceLoaded("glmnet")) glmnet::glmnet.control(factory = TRUE)
  }

  is_asked <- function() {
    input <- file("stdin", "r")
    on.exit(close(input))
    length(readLines(input, 1)) > 0
  }

  while (is_asked()) {
    state$warnings <- state$errors <- character()
    text_of <- function(condition) enc2utf8(gsub("[[:space:]]+", " ", conditionMessage(condition)))
    before <- list(options = options(), packages = loadedNamespaces())
    request <- readRDS(file.path(folder, "request.rds"))
    value <- tryCatch(
      withCallingHandlers(
        answer(request),
        warning = function(w) {
          state$warnings <- c(state$warnings, text_of(w))
          tryInvokeRestart("muffleWarning")
        }
      ),
      error = function(e) {
        state$errors <- text_of(e)
        plain(NULL)
      }
    )
    while (sink.number()) sink()
    restore(before, request$text)
    flush(stdout())
    draft <- file.path(folder, "draft.rds")
    notes <- mget(c("warnings", "errors"), state)
    saveRDS(c(list(value = value), notes), draft, version = 2, compress = FALSE)
    file.rename(draft, file.path(folder, "answer.rds"))
  }
})
