# Writes the files beside it: Rscript write.R. It needs haven, bit64 and R6.
Sys.setenv(TZ = "Europe/Berlin")
d <- data.frame(y = c(1.5, -99, 97, 2.5), id = c(1L, 1L, 2L, 2L), t = 2001:2004, g = c(2003, 2003, NA, NA))

# One frame with every kind of column.
days <- c("2001-01-01", "2001-07-01", NA, "1890-01-01")
latin <- iconv("São José", "UTF-8", "latin1")
unmarked <- rawToChar(charToRaw(latin))
kinds <- d
kinds$date <- as.Date(days)
kinds$local <- as.POSIXct(days)
kinds$zoned <- as.POSIXct(days, tz = "Asia/Tokyo")
kinds$no_such_zone <- suppressWarnings(as.POSIXct(days, tz = "PST"))
kinds <- unclass(kinds)
kinds$fields <- as.POSIXlt(days)
class(kinds) <- "data.frame"
kinds$deferred <- as.character(c(7, NA, 2.5, 7))
kinds$deferred_whole <- as.character(c(7L, NA, 2L, 7L))
kinds$factor <- factor(c(1990, NA, 1980, 1990))
kinds$flag <- c(TRUE, NA, FALSE, TRUE)
kinds$sorted <- sort(c(4, 2, 3, 1))
kinds$scaled <- scale(c(1, 1, 3, 3), scale = FALSE)
kinds$long <- bit64::as.integer64(c("9007199254740993", "-1", NA, "3"))
kinds$codes <- haven::labelled_spss(d$y, c(refused = -99), na_values = -99, na_range = c(90, Inf))
kinds$words <- haven::labelled_spss(c("a", "X", "b", "a"), na_values = "X")
kinds$tagged <- haven::labelled(c(1, haven::tagged_na("a"), 2, 1), c(yes = 1))
kinds$marked <- c(latin, "Łódź", NA, "a \\? b")
kinds$unmarked <- c(unmarked, "x", "", "x")
kinds$listed <- list(1, "a", NULL, sum)
kinds$matrix <- matrix(1:8, 4)
kinds$raw <- as.raw(1:4)
kinds$complex <- 1:4 * 1i
kinds$nested <- d
saveRDS(kinds, "kinds.rds")
saveRDS(kinds, "kinds_ascii.rds", ascii = TRUE, compress = "xz")
saveRDS(kinds, "kinds_version_2.rds", version = 2, compress = "bzip2")
native <- gzfile("kinds_native.rds", "wb")
invisible(serialize(kinds, native, xdr = FALSE))
close(native)

saveRDS(cbind(d, y = 100), "twice.rds")
saveRDS(list(note = "text", first = d[1:2, ], second = d), "list.rds")

# A workspace in which the frame comes after all sorts of other things.
compiled <- compiler::cmpfun(function(x, ...) for (i in x) if (i > 1) print(function(k) k + i))
model <- lm(y ~ t, d)
deep <- as.formula(paste("y ~", paste0("x", 1:1500, collapse = " + ")))
setClass("Box", representation(size = "numeric"))
others <- list(
  function(x) x, sum, `if`, as.raw(1:3), new.env(), baseenv(), .BaseNamespaceEnv, asNamespace("stats"),
  as.environment("package:stats"), new("Box", size = 1), expression(a + b), quote(f(a, )),
  new("externalptr"), rlang::new_weakref(globalenv()), R6::R6Class("A", list(x = 1))$new(),
  (function(a, ...) environment())(1 + 1, 2)
)
suppressWarnings(save(compiled, model, deep, others, d, file = "workspace.RData", compress = "xz"))
