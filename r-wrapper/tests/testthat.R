library(testthat)
library(ancestreg)

test_check("ancestreg")
