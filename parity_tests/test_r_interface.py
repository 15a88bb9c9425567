"""Every public function, argument, default and field exists in both languages, apart from those stated here."""

import inspect

import pytest

import ancestreg as ar

pytestmark = pytest.mark.r

# R has conditions and S3 classes in their place.
ONLY_IN_PYTHON = {
    "DataError",
    "AssumptionWarning",
    "Fit",
    "Effects",
    "Discovery",
    "Change",
    "Graph",
    "Study",
    "__version__",
}
ANCREG = {"AncReg", "instant_graph", "instant_p.val", "summary_p.val", "recAncestor"}
ONLY_IN_R = ANCREG | {"as_svar", "install_ancestreg", "ancestreg_available", "tidy", "glance"}
# AncReg's arguments, and those that R's generics prescribe.
R_ARGUMENTS = {"lin.anc", "corr", "x", "object", "nsim", "..."}
# What a Python method is called in R, if not as itself.
R_NAMES = {"to_networkx": "to_igraph", **{name: f"study_{name}" for name in ("table", "curves", "by_run", "z_table")}}
CLASSES = {
    ar.Discovery: "discovery",
    ar.Change: "change",
    ar.Fit: "fit",
    ar.Effects: "effects",
    ar.Graph: "graph",
    ar.Study: "study",
    ar.SVAR: "svar",
}

DESCRIBE = """
defaults <- function(f) lapply(formals(f), function(value) paste(deparse(value), collapse = ""))
space <- asNamespace("ancestreg")
fit <- ancestor_regression(datasets$geyser(), 1, checks = FALSE)
panel <- lapply(1:10, function(seed) simulate(random_svar(2, seed = 1), 40, seed = seed))
list(
  exports = getNamespaceExports(space),
  functions = lapply(Filter(is.function, c(as.list(space), datasets)), function(f) list(defaults = defaults(f))),
  fields = list(
    fit = names(fit), effects = names(causal_effects(panel, 1, panel = TRUE, checks = FALSE)),
    discovery = names(discover(datasets$geyser(), checks = FALSE)),
    change = names(what_changed(datasets$geyser(), start = 200, checks = FALSE)),
    graph = names(summary_graph(fit)), svar = names(random_svar()), study = character()
  )
)
"""


@pytest.fixture(scope="module")
def in_r(rscript):
    return rscript(DESCRIBE)


def members(kind, is_wanted):
    return {name: member for name, member in inspect.getmembers(kind) if name[0] != "_" and is_wanted(member)}


def as_r_text(value):
    if value is inspect.Parameter.empty:
        return ""
    if isinstance(value, tuple):
        return as_r_text(value[0]) if value else "list()"
    if value is None or isinstance(value, bool):
        return {None: "NULL", True: "TRUE", False: "FALSE"}[value]
    return f'"{value}"' if isinstance(value, str) else str(value)


def assert_same_arguments(function, name, in_r):
    parameters = inspect.signature(function).parameters
    # A ggplot has no axes to draw into.
    ours = {key: as_r_text(p.default) for key, p in parameters.items() if key not in ("self", "ax")}
    theirs = {key: text for key, text in dict(in_r["functions"][name]["defaults"]).items() if key not in R_ARGUMENTS}
    # `simulate` takes its rows as nsim too.
    assert ours == {key: text.replace("nsim", "") for key, text in theirs.items()}, name


def test_the_same_functions(in_r):
    methods = {R_NAMES.get(name, name) for kind in CLASSES for name in members(kind, inspect.isfunction)}
    # plot, summary and simulate are generics of R itself.
    expected = (set(ar.__all__) - ONLY_IN_PYTHON) | (methods - {"plot", "summary", "simulate"})
    assert set(in_r["exports"]) - ONLY_IN_R == expected


def test_the_same_arguments_and_defaults(in_r):
    for name in set(ar.__all__) - ONLY_IN_PYTHON - {"datasets"}:
        assert_same_arguments(getattr(ar, name), name, in_r)
    for name in ar.datasets.__all__:
        assert_same_arguments(getattr(ar.datasets, name), name, in_r)
    for kind, r_class in CLASSES.items():
        for name, method in members(kind, inspect.isfunction).items():
            r_name = f"{name}.ancestreg_{r_class}"
            if kind is ar.Fit and name.endswith("_graph"):  # in R the fit takes the place of the table of p-values
                of_table = inspect.signature(getattr(ar, name)).parameters
                assert list(of_table)[1:] == list(inspect.signature(method).parameters)[1:]
            elif name != "to_json" or kind is ar.Fit:  # R has one function for all, and alpha is for a fit
                assert_same_arguments(method, r_name if r_name in in_r["functions"] else R_NAMES.get(name, name), in_r)


def test_the_same_fields(in_r):
    for kind, r_class in CLASSES.items():
        own = set(members(kind, lambda member: hasattr(member, "__get__") and not callable(member)))
        in_both = {"names" if name == "series" else name for name in in_r["fields"][r_class]}
        assert own - in_both == set(), r_class
