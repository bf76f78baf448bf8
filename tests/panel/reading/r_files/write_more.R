# Writes further files beside it: Rscript write_more.R. It needs chron, haven, nanotime and tsibble.
d <- data.frame(y = c(1.5, -99, 97, 2.5), id = c(1L, 1L, 2L, 2L), t = 2001:2004, g = c(2003, 2003, NA, NA))

# Times, and the dates of packages.
times <- unclass(d)
ends <- c("2001-12-31 23:59:59.997", "1950-12-31 23:59:59.5", NA, "2001-12-31 23:59:59.9999998")
times$ends <- as.POSIXct(ends, tz = "UTC")
times$end_fields <- as.POSIXlt(ends, tz = "UTC")
days <- as.Date(c("2001-01-01", "2002-07-01", NA, "1962-10-01"))
times$yearweek <- tsibble::yearweek(days)
times$yearmonth <- tsibble::yearmonth(days)
times$yearquarter <- tsibble::yearquarter(days)
times$chron <- chron::as.chron(days)
times$chron_origin <- chron::chron(as.numeric(days - as.Date("1960-02-03")), origin. = c(day = 3, month = 2, year = 1960))
times$chron_times <- chron::chron(as.numeric(days), "08:20:01")
times$nanotime <- nanotime::as.nanotime(days)
times$far <- as.Date(c(0, 0, 0, 2e9))
times$size <- factor(c("large", "small", NA, "medium"), c("small", "medium", "large"))
times$labelled <- haven::labelled(c(3, 1, NA, 2), c(small = 1, large = 3))
class(times) <- "data.frame"
saveRDS(times, "times.rds")

# R saves as.character(numbers) as the numbers. paste0 makes the text itself.
x <- c(1234567890123001, 1234567890123002, 1e15, 1e5, 123456, 1e-4, 0.00012, 1 / 3, 0.1 + 0.2, 1e5 + 0.1,
       123456789012345678, 1e22, -1e5, -0, Inf, -Inf, 1e-300, 2^53, 1200000, 12000000)
whole <- function() 99991:100010
texts <- list(x = as.character(x), x_shown = paste0(x), whole = as.character(whole()), whole_shown = paste0(whole()))
options(scipen = 6)
texts <- c(texts, list(plain = as.character(x), plain_shown = paste0(x)))
saveRDS(structure(texts, class = "data.frame"), "texts.rds")

# Text of no length: an empty frame's names, a factor's levels, an empty list's names.
d$no_levels <- factor(rep(NA, 4))
results <- data.frame()
nothing <- setNames(list(), character())
save(results, nothing, d, file = "empty_text.RData")
