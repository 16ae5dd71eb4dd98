withr::local_pdf(NULL)
local_cross_data()

test_cross(setdiff(names(cross_cells()), slow_packages))

test_that("the cross notices a wrong number, a missing refusal and a bare error", {
  absorbed <- cross_kinds["absorbed"]
  expect_match(cross_faults(list(cell(length(coef(fit)))), absorbed), "differs")
  expect_match(cross_faults(list(cell(1, "`alias()`")), absorbed), "not refused")
  expect_match(cross_faults(list(cell(qr.R(fit$qr))), absorbed), "unclassed")
})
