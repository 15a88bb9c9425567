needs_python()

test_that("the results have the shapes of AncReg", {
  fit <- AncReg(chain(), degree = 1)
  expect_s3_class(fit, "AncReg")
  expect_identical(dimnames(fit$z.val), list(c("a", "b", "c"), c("a.0", "b.0", "c.0", "a.1", "b.1", "c.1")))
  expect_named(summary(fit), c("inst.p.val", "inst.graph", "inst.alpha", "sum.p.val", "sum.graph"))
  expect_named(summary(AncReg(chain())), c("p.val", "graph", "alpha"))
  expect_identical(summary_graph(lin.anc = fit, corr = FALSE), summary_graph(fit, 0.05, FALSE))
  expect_identical(which(instant_graph(fit)$rec.ancs), 2L)
})

test_that("the faults of AncReg are absent", {
  x <- chain()
  expect_true(summary(AncReg(x, degree = 10))$sum.graph["c", "b"])
  expect_identical(dim(summary(AncReg(x, 1, targets = "b"))$inst.graph), c(1L, 3L))
  odd <- data.frame(pm1.0 = x[, 1] * 1e-9, b = x[, 2], c = x[, 3] * 1e9)
  expect_equal(unname(AncReg(odd, 1)$z.val), unname(AncReg(x, 1)$z.val), tolerance = 1e-9)
  expect_true(summary_graph(AncReg(odd, 1))["b", "pm1.0"])
})

test_that("recAncestor closes a path", {
  path <- row(diag(4)) == col(diag(4)) + 1
  expect_identical(recAncestor(path), lower.tri(path))
})
