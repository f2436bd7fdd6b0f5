# A desk's book: live worst-of notes that it has sold, on smiles, and a put on each asset.

book_day <- as.Date("2025-10-01")

# Ten assets and 40 notes for each unit of `size`.
desk_of <- function(size) {
  set.seed(1)
  names <- sprintf("S%03d", seq_len(10 * size))
  vols <- setNames(seq(0.18, 0.36, length.out = length(names)), names)
  surfaces <- lapply(vols, function(vol) {
    quotes <- expand.grid(strike = seq(30, 200, 10), maturity = c(0.25, 0.5, 1, 2, 3))
    quotes$vol <- vol - 0.08 * log(quotes$strike / 100)
    vol_surface(quotes, 100, rate = 0.03, dividend = 0.02, as_of = book_day)
  })
  days <- business_days(book_day - 400, book_day)
  closes <- vapply(vols, function(vol) {
    steps <- vol * rnorm(length(days)) / 16 / sqrt(2)
    100 * exp(cumsum(steps) - sum(steps))
  }, 0 * seq_along(days))
  common <- cumsum(rnorm(length(days))) / 16 / sqrt(2)
  closes <- closes * exp((common - common[length(days)]) %o% vols)
  notes <- lapply(seq_len(40 * size), function(at) {
    struck <- length(days) - sample(60, 1)
    maturity <- days[struck] + sample(c(548, 730, 1095), 1)
    assets <- sort(sample(names, sample(2:4, 1)))
    structured_note(
      business_days(days[struck], maturity + 3, "quarter"), 0.02, 0.7, at %% 3 > 0, 1,
      barrier = 0.6, monitoring = if (at %% 2 == 0) business_days(days[struck], maturity - 5),
      initial = closes[struck, assets], on = worst_of(assets = assets)
    )
  })
  puts <- lapply(names, function(name) {
    vanilla_option("put", 70, book_day + 443, basket(assets = name))
  })
  list(
    book = portfolio(c(notes, puts), -1000 * sample(10:50, 50 * size, TRUE)),
    market = local_vol_model(surfaces, 0.5), closes = data.frame(date = days, closes)
  )
}
