"""The paper's method: ancestor regression (Schultheiss, Ulmer and Bühlmann 2025).

The model, for d series and the lag order p, is

    x[t] = B₀·x[t] + B₁·x[t − 1] + … + Bₚ·x[t − p] + ε[t].

The graph of B₀ has no cycle, and the shocks ε are independent of each other and over time. Series k is a τ-ancestor of
series j if a directed path leads from x[t − τ, k] to x[t, j]. In every matrix a row is the effect and a column the
cause.

    In the paper                                      Here
    Algorithm 1, the projections ξ and ξ^τ            first_stage.py
    Algorithm 1, the z-values and the p-values        second_stage.py
    Algorithm 2, the instantaneous graph              graphs.py
    Algorithm 3, the summary graph                    graphs.py

Two files are ours. `moments.py` adds up the products from which the projections are solved, and `lag_order.py` chooses
p. tests/plain/ has the same algorithms in a few lines on the rows themselves, and the tests compare the two.

The paper is "Ancestor regression in structural vector autoregressive models", Journal of Causal Inference,
doi 10.1515/jci-2024-0011.
"""
