days_are <- function(dates, ...) expect_identical(dates, as.Date(c(...)))

test_that("business days leave out the first day, weekends and holidays", {
  days_are(
    business_days("2025-12-22", "2025-12-29", holidays = c("2025-12-25", "2025-12-26")),
    "2025-12-23", "2025-12-24", "2025-12-29"
  )
  days_are(business_days("2025-12-01", "2025-12-10", "3 days"), "2025-12-04", "2025-12-09")
  expect_length(business_days("2024-12-31", "2025-12-31"), 261)
  expect_length(business_days("2025-12-05", "2025-12-07"), 0)
  expect_length(business_days("2025-12-05", "2025-12-05", "year"), 0)
})

test_that("periods count from the start, clamp to the month and roll modified following", {
  # 31 May and 31 August are at weekends, and the next business day is in another month.
  days_are(
    business_days("2025-01-31", "2025-08-31", "month"), "2025-02-28", "2025-03-31", "2025-04-30",
    "2025-05-30", "2025-06-30", "2025-07-31", "2025-08-29"
  )
  days_are(
    business_days("2025-10-01", "2026-07-01", "quarter", holidays = as.Date("2026-01-01")),
    "2026-01-02", "2026-04-01", "2026-07-01"
  )
  days_are(business_days("2024-02-29", "2026-03-31", "year"), "2025-02-28", "2026-02-27")
  days_are(business_days("2025-01-15", "2026-03-01", "6 months"), "2025-07-15", "2026-01-15")
  days_are(business_days("2025-11-01", "2025-12-03", "2 weeks"), "2025-11-17", "2025-11-28")
  # The last period is kept whether `to` is its end before or after the roll.
  days_are(business_days("2025-10-15", "2025-11-15", "month"), "2025-11-17")
  days_are(business_days("2025-03-31", "2025-05-30", "2 months"), "2025-05-30")
})

test_that("wrong arguments are refused", {
  expect_refusal(business_days("2025-02-01", "2025-01-01"), "`to` must be")
  expect_refusal(business_days("2025-01-01", "2026-01-01", "fortnight"), "`every`")
  expect_refusal(business_days("2025-01-01", "2026-01-01", "0 months"), "`every`")
  expect_refusal(business_days("2025-01-01", "2026-01-01", holidays = 20100), "`holidays`")
  expect_refusal(business_days("2025-01-01"), "`to` is missing")
  shut <- as.Date("2025-01-31") + 1:28
  expect_refusal(business_days("2025-01-10", "2025-03-10", "month", shut), "no business day")
})

test_that("each roll convention moves a day that is shut its own way", {
  # 31 May and 1 June 2025 are a weekend.
  rolled <- function(from, roll) business_days(from, "2025-06-15", "month", roll = roll)
  moves <- list(
    following = c(2, 1), modified_following = c(-1, 1), preceding = c(-1, -2),
    modified_preceding = c(-1, 1), none = c(0, 0)
  )
  for (roll in names(moves)) {
    found <- c(rolled("2025-03-31", roll)[2], rolled("2025-05-01", roll))
    expect_equal(found, as.Date(c("2025-05-31", "2025-06-01")) + moves[[roll]], label = roll)
  }
  expect_refusal(rolled("2025-03-31", "next"), "`roll`")
})

test_that("the end-of-month rule keeps to the ends of months", {
  ends <- function(from, ...) business_days(from, "2025-07-31", "month", end_of_month = TRUE, ...)
  days_are(ends("2025-04-30"), "2025-05-30", "2025-06-30", "2025-07-31")
  days_are(ends("2025-04-30", roll = "none"), "2025-05-31", "2025-06-30", "2025-07-31")
  days_are(ends("2025-05-30"), "2025-06-30", "2025-07-31")
  days_are(ends("2025-05-29"), "2025-06-30", "2025-07-29")
})

test_that("what is left over is a short or a long period, at either end", {
  quarters <- function(...) business_days("2025-01-15", "2025-09-03", "quarter", ...)
  days_are(quarters(stub = "short"), "2025-04-15", "2025-07-15", "2025-09-03")
  days_are(quarters(stub = "long"), "2025-04-15", "2025-09-03")
  days_are(quarters(backward = TRUE), "2025-03-03", "2025-06-03", "2025-09-03")
  days_are(quarters(backward = TRUE, stub = "long"), "2025-06-03", "2025-09-03")
  for (backward in c(FALSE, TRUE)) {
    whole <- business_days(
      "2025-01-15", "2025-07-15", "quarter", stub = "long", backward = backward
    )
    days_are(whole, "2025-04-15", "2025-07-15")
  }
})
