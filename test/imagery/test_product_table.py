import re

import pytest
from product_reference import PAGE, page

from silvascope.algorithms.imagery.products import PRODUCTS


def test_the_manual_lists_the_products_of_the_code():
    assert PAGE.read_text("utf-8") == page(), "Run scripts/product_reference.py"
    assert all(f"`{product.key}`" in page() for product in PRODUCTS)


@pytest.mark.parametrize("product", PRODUCTS, ids=lambda product: product.key)
def test_a_row_agrees_with_its_example_and_its_sensor(product):
    assert re.search(product.pattern, product.example.upper())
    sensor = product.sensor
    for word in " ".join(product.orders).split():
        assert sensor.band(word) or word in sensor.other_numbers
