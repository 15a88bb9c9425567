"""The structural VAR beyond the paper: stronger tests, the causal order, and the sizes of the effects.

The model is that of `paper/`. Solved for x[t] it is the reduced form

    x[t] = A₁·x[t − 1] + … + Aₚ·x[t − p] + ξ[t],    Aᵢ = (I − B₀)⁻¹·Bᵢ,    ξ = (I − B₀)⁻¹·ε,

which least squares estimate whatever the causal order is. The order then tells the shocks ε from the innovations ξ.

    Tests         table, scores, independence, lagged
    The order     links, order_costs, orders
    Effects       intervals, responses, model, recording_slopes
    Regressions   regressions, hc3, projections; jackknife, reduced_forms
    Simulation    simulation

Only the paper's test has a published proof. The tests here rest on the arguments in their files, and on simulations.
"""
