"""Numbers and shares as inventories really hold them."""

from dataclasses import replace

import numpy as np
import pytest
from support import features, point, warned

from silvascope.algorithms.errors import InputError
from silvascope.algorithms.estimation.records import read_records
from silvascope.algorithms.estimation.settings import EstimatorSettings
from silvascope.algorithms.labels.measurements import read_measurements, warn_of_two_units

NAN = np.nan


@pytest.mark.parametrize(
    ("cells", "expected", "warning"),
    [
        ([1, 2.5, None, NAN, 0], [1, 2.5, NAN, NAN, 0], ""),
        (["12,5", " 7 ", "1,250", "", "n/a", "-"], [12.5, 7, 1.25, NAN, NAN, NAN], ""),
        (["1,250", "980.5", "1,250,000", "1.250"], [1250, 980.5, 1250000, 1.25], ""),
        (
            ["1 250,5", "1.250,5", "1'250", "−3", "1e3", ".5"],
            [1250.5, 1250.5, 1250, -3, 1000, 0.5],
            "",
        ),
        (["320 m³/ha", "15m3/ha", "7"], [320, 15, 7], ""),
        (["5", "6", "7", "ca. 5", "10-20"], [5, 6, 7, NAN, NAN], "holds text in 2 rows"),
        (["5", "6", "7 or more"], [5, 6, NAN], "holds text in 1 rows"),
        (["5 m3 ha-1", "6 m3 ha-1", "7"], [5, 6, 7], ""),
        ([5, -9999, 7], [5, NAN, 7], "holds -9999 in 1 rows"),
        ([-5, -99, 7], [-5, -99, 7], ""),
    ],
)
def test_a_number_field_is_read(cells, expected, warning, feedback):
    np.testing.assert_array_equal(read_measurements(cells, "v", "layer", feedback), expected)
    assert warned(feedback, warning) if warning else not feedback.warnings


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["12 m", "1300 cm"], "several units: m, cm"),
        (["oak", "pine", "3"], "holds text such as “oak”, “pine”"),
        (["1,250", "980"], "may mark thousands or decimals"),
    ],
)
def test_an_unclear_number_field_is_refused(cells, message, feedback):
    with pytest.raises(InputError, match=message):
        read_measurements(cells, "v", "layer", feedback)


def test_heights_in_two_units_are_noticed_and_young_stands_are_not(feedback):
    heights = np.linspace(8, 35, 100)
    warn_of_two_units(np.append(heights, [0, 0.5]), "height", "layer", feedback)
    assert not feedback.warnings
    warn_of_two_units(heights * np.where(np.arange(100) % 10, 1, 100), "height", "layer", feedback)
    assert warned(feedback, "If the 10 larger values are in another unit")


SHARES = np.array([[0.6, 0.4, 0], [0, 0.3, 0.7], [1, 0, 0], [0.2, 0.2, 0.6]])
SPECIES = ("pine", "oak", "birch")


def records(feedback, formulas=None, share_fields=(), **columns):
    stands = features([(point(0, n), formulas[n] if formulas else None) for n in range(4)])
    stands = replace(stands, field="kind" if formulas else "", columns=columns)
    found = read_records(stands, EstimatorSettings(share_fields), feedback)
    return dict(zip(found.species, found.shares.T))


@pytest.mark.parametrize(
    ("table", "warning"),
    [
        (SHARES * 100, ""),
        (SHARES * [[95], [101], [100], [90]], ""),
        (SHARES * [[1], [100], [10], [100]], ""),
        (SHARES * [[350], [20], [512], [170]], ""),
        (SHARES * [100, 1, 100], "pine, birch were read as percentages"),
        (SHARES * [[100], [50], [100], [100]], "In 1 stands, the share fields do not add up"),
        (np.where(SHARES, np.char.add((SHARES * 100).astype(str), " %"), None), ""),
    ],
)
def test_share_columns_in_any_unit_give_the_same_shares(table, warning, feedback):
    found = records(feedback, share_fields=SPECIES, **dict(zip(SPECIES, table.T.tolist())))
    np.testing.assert_allclose([found[name] for name in SPECIES], SHARES.T)
    assert warned(feedback, warning) if warning else not feedback.warnings


@pytest.mark.parametrize("cell", ["some", -20])
def test_a_stand_with_an_unreadable_share_is_left_out_and_not_rescaled(cell, feedback):
    columns = dict(zip(SPECIES, (SHARES * 100).T.tolist()))
    columns["oak"][0] = cell
    np.testing.assert_allclose(
        records(feedback, share_fields=SPECIES, **columns)["pine"], [NAN, 0, 1, 0.2]
    )
    assert len(feedback.warnings) == 1


def test_formulas_keep_every_species_and_name_those_that_cannot_be_read(feedback):
    found = records(feedback, ["6 Pine 4 oak", "pine 95, yew 5", None, "pine 30, oak 20"])
    assert [name.casefold() for name in found] == ["oak", "pine", "yew"]
    np.testing.assert_allclose(found["yew"], [0, 0.05, NAN, NAN])
    assert warned(feedback, "do not add up: pine 30, oak 20")


def test_a_leading_species_with_its_share_is_no_pure_stand(feedback):
    found = records(feedback, ["pine", "oak", "pine", "oak"], ("share",), share=(60, 100, 90, 50))
    np.testing.assert_allclose([found["pine"], found["other"]], [[0.6, 0, 1, 0], [0.4, 0, 0, 0.5]])
    assert warned(feedback, "In 2 stands, the listed species add up to less than 80%")
