"""The shipped files agree with their sources and with each other."""

import numpy as np
import pandas as pd
import pytest

from calibration import datasets
from calibration.core.errors import InputError


def test_schools_match_the_summary_that_r_prints():
    schools = datasets.schools()
    assert schools.shape == (6194, 25)
    assert schools["api00"].mean() == pytest.approx(664.7, abs=0.05)
    assert schools["api99"].mean() == pytest.approx(631.9, abs=0.05)
    assert schools["sch.wide"].value_counts().to_dict() == {"Yes": 5122, "No": 1072}
    missing = schools.isna().sum()
    assert missing[missing > 0].to_dict() == {
        "mobility": 4,
        "enroll": 37,
        "avg.ed": 178,
        "full": 2,
        "emer": 2,
        "pcttest": 37,
    }


def test_school_identifiers_keep_their_leading_zero():
    identifiers = datasets.schools()["cds"]
    assert identifiers.is_unique
    assert (identifiers.str.len() == 14).all()


@pytest.mark.parametrize("load", [datasets.schools_stratified, datasets.schools_clustered])
def test_samples_are_rows_of_the_population(load):
    sample, population = load().set_index("cds"), datasets.schools().set_index("cds")
    shared = population.columns.drop("avg.ed")  # the samples fill some of its gaps
    expected = population.loc[sample.index, shared]
    pd.testing.assert_frame_equal(sample[shared], expected, check_dtype=False)
    assert sample["pw"].sum() == pytest.approx(len(population))


def test_stratified_weights_are_inverse_sampling_fractions():
    sample = datasets.schools_stratified()
    stratum_sample_size = sample.groupby("stype")["pw"].transform("size")
    np.testing.assert_allclose(sample["pw"], sample["fpc"] / stratum_sample_size, rtol=1e-7)


def test_mu281_drops_the_three_most_populous_municipalities():
    expected = datasets.mu284().nsmallest(281, "P85").sort_values("LABEL")
    pd.testing.assert_frame_equal(datasets.mu281(), expected.reset_index(drop=True))


def test_duchesne_tables_have_eight_estimators_in_each_case():
    printed = datasets.duchesne_tables()
    assert printed.groupby(["population", "n"])["estimator"].nunique().tolist() == [8] * 8
    assert (printed["conv"].notna() == printed["estimator"].str.endswith("/R")).all()


@pytest.mark.parametrize(("example", "number", "size"), [(1, 1, "N_h"), (2, 3, "W_times_24")])
def test_inferred_values_round_to_the_printed_ones(example, number, size):
    inferred, printed = datasets.rao_recovered(example), datasets.rao_table(number)
    share = inferred[size] / inferred[size].sum()
    x1, x2 = inferred["sum_x1"] / inferred["n_h"], inferred["sum_x2"] / inferred["n_h"]
    np.testing.assert_allclose(share, printed["W"], rtol=0, atol=5e-6)
    np.testing.assert_allclose(x2, printed["x2"], rtol=0, atol=5.001e-4)
    np.testing.assert_allclose(share * x1**2, printed["Wx1sq"], rtol=0, atol=0.05)
    np.testing.assert_allclose(share * x1 * x2, printed["Wx1x2"], rtol=0, atol=0.05)


def test_each_call_returns_a_fresh_frame():
    first = datasets.mu284()
    first["P85"] = 0
    assert datasets.mu284()["P85"].sum() == 8339


def test_unknown_table_numbers_are_refused():
    with pytest.raises(InputError, match="`number` is 2"):
        datasets.rao_table(2)
    with pytest.raises(InputError, match="`example` is 3"):
        datasets.rao_recovered(3)
