"""What an image is: its product, band roles, wavelengths, unit and masks."""
