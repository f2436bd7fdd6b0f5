grid <- c("Tenor,90%,100%,110%", "1M,21,20,19.5", "1Y,22,,20.5")
expected <- structure(
  data.frame(
    expiry = as.Date(c("2024-02-29", "2025-01-31"))[c(1, 1, 1, 2, 2)],
    strike = c(450, 500, 550, 450, 550), vol = c(21, 20, 19.5, 22, 20.5) / 100
  ),
  as_of = as.Date("2024-01-31"), spot = 500
)

test_that("a grid of volatilities is read in any units and either way round", {
  forms <- list(
    grid, chartr(",.", ";,", grid), c("Implied vols", grid, "Source: made up"),
    c(",0.9,1,1.1", "1M,0.21,0.2,0.195", "12M,0.22,-,0.205"),
    c("110,100,90,", "19.5%,20%,21%,1m", "20.5%,,22%,1y"),
    c("Vol (%),450,500,550", "29 Feb 2024,21,20,19.5", "31 Jan 2025,22,,20.5"),
    c("Strike,1M,1Y,2Y", "90%,21,22,", "100%,20,,", "110%,19.5,20.5,")
  )
  for (lines in forms) expect_equal(quotes_in(lines, "2024-01-31", 500), expected, label = lines[1])
})

test_that("without a date and a spot, a grid keeps its tenors and shares", {
  quotes <- quotes_in(grid)
  expect_named(quotes, c("maturity", "moneyness", "vol"))
  surface <- function(quotes) predict(vol_surface(quotes, 500, 0.03, 0, "2024-01-31"))
  expect_equal(surface(quotes), surface(expected))
})

test_that("a grid that could mean something else is refused", {
  expect_refusal(quotes_in(gsub("%", "", grid), spot = 110), "strikes or shares")
  expect_refusal(quotes_in(c("Expiry,450,500,550", "2025-01-31,60,21,5")), "no header")
  expect_refusal(quotes_in(c(grid, "2Y,22,21")), "3 fields")
  others <- list(c("Call prices", grid), sub("Tenor", "Delta", grid), sub("90%", "-10%", grid))
  for (lines in others) expect_refusal(quotes_in(lines), "not of volatilities by strike")
})
