"""Objects as R itself saves them give what their CSV would."""

import subprocess

import numpy as np
import pytest

from pcsrrr_sim.common.messages import InputError
from pcsrrr_sim.common.options import Roles
from pcsrrr_sim.readers.groups import read_groups
from pcsrrr_sim.readers.sources import Location
from pcsrrr_sim.readers.tables import Files, read_data
from tests.helpers import needs_r, read_matrix

pytestmark = needs_r

SCRIPT = """
ids <- paste0("s", 1:6)
x <- matrix(c(1:12, 0, 0, 5, 0, 1, 0), 6, dimnames = list(ids, c("a", "b", "c")))
y <- rev(setNames(1:6 / 2, ids))
turned <- t(x)
frame <- data.frame(x)
with_ids <- data.frame(x, sample = factor(ids), row.names = 11:16)
coded <- data.frame(x[, 1:2], c = factor(x[, 3]), day = as.Date("2020-01-01") + 1:6)
nested <- data.frame(id = ids)
nested$m <- unname(x)
colnames(nested$m) <- colnames(x)
words <- x
mode(words) <- "character"
study <- list(train = list(z = x), test = list(z = x[1:3, ]))
cube <- array(1:24, c(6, 2, 2))
falling <- data.frame(a = 6:1, b = c(2, 7, 1, 8, 2, 8))
survey <- data.frame(u = c(1.5, 9, 2.5, 1.5, 9, 3.5), v = c(4, 7, 1, 8, 2, 2))
attr(survey$u, "na_values") <- 9
attr(survey$v, "na_range") <- c(7, 8)
shifted <- x
rownames(shifted) <- 2:7
counted <- matrix(1:6, dimnames = list(1:6, "y"))
named <- c(c = "Q", a = "P", b = "P")
sets <- list(P = c("a", "b"), Q = "c")
map <- data.frame(marker = c("c", "b", "a"), cm = 1:3, chr = factor(c("Q", "P", "P")))
if (requireNamespace("Matrix", quietly = TRUE)) {
  sparse <- Matrix::Matrix(x, sparse = TRUE)
  triplets <- as(sparse, "TsparseMatrix")
}
save.image("all.rda", compress = "xz")
saveRDS(x, "x.rds")
"""
X = np.array([range(1, 7), range(7, 13), [0, 0, 5, 0, 1, 0]]).T


@pytest.fixture(scope="module")
def at(tmp_path_factory):
    folder = tmp_path_factory.mktemp("r")
    subprocess.run(["Rscript", "-"], input=SCRIPT, text=True, cwd=folder, check=True)
    return lambda name: Location.parse(f"{folder}/{name if '.' in name else f'all.rda:{name}'}")


@pytest.mark.parametrize(
    "name",
    [
        "x",
        "x.rds",
        "turned",
        "frame",
        "with_ids",
        "coded",
        "nested",
        "nested$m",
        "words",
        "train$z",
        "sparse",
        "triplets",
    ],
)
def test_each_form_gives_the_same_data(at, name):
    try:
        data = read_data(Files(at(name), at("y")), Roles())
    except InputError as error:
        if name in ("sparse", "triplets") and "has no object" in str(error):
            pytest.skip("R's Matrix package is not installed")
        raise
    np.testing.assert_array_equal(data.X, X)
    assert data.x.columns == ["a", "b", "c"]
    assert data.Y.ravel().tolist() == [0.5, 1, 1.5, 2, 2.5, 3]


@pytest.mark.parametrize("name", ["named", "sets", "map"])
def test_groups_go_by_name(at, name):
    assert read_groups(at(name), ["a", "b", "c"]) == {"P": [0, 1], "Q": [2]}


def test_a_factor_of_digits_is_a_category_as_a_covariate(at):
    data = read_data(Files(at("coded"), at("y")), Roles(covariates=["c"]))
    assert data.covariates[0].levels == ["0", "1", "5"]


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        ("z", "y", r"fits 'study\$train\$z', 'study\$test\$z'"),
        ("study", "y", r"It holds 'study\$train'"),
        ("cube", "y", "is not a vector, matrix or data frame"),
        ("shifted", "counted", "match=.order."),
    ],
)
def test_what_is_ambiguous_is_refused(at, x, y, expected):
    with pytest.raises(InputError, match=expected):
        read_data(Files(at(x), at(y)), Roles(drop_incomplete=True))


def test_declared_missing_codes_and_a_falling_sequence(at):
    data = read_data(Files(at("falling"), at("survey")), Roles(match="order"))
    assert data.X[:, 0].tolist() == [6, 5, 4, 3, 2, 1]
    expected = [[1.5, 4], [np.nan, np.nan], [2.5, 1], [1.5, np.nan], [np.nan, 2], [3.5, 2]]
    np.testing.assert_array_equal(data.Y, expected)


@needs_r
def test_dates_and_time_zones_are_read_as_r_prints_them(tmp_path):
    code = """d <- data.frame(a = c(0.5, 1.5))
    d$t <- as.POSIXct("2024-03-01 00:30", "Asia/Tokyo") + 0:1
    d$day <- structure(19000L + 0:1, class = c("IDate", "Date")); saveRDS(d, "d.rds")
    model <- glm(a ~ 1, data = d); save(d, model, file = "both.RData")"""
    subprocess.run(["Rscript", "-e", code], cwd=tmp_path, check=True)
    table = read_matrix(Location(tmp_path / "d.rds"))
    assert [table.labels(j)[0] for j in range(3)] == ["0.5", "2024-03-01 00:30:00", "2022-01-08"]
    with pytest.raises(InputError, match="save the table alone"):
        read_matrix(Location(tmp_path / "both.RData", "d"))
