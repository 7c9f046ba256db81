"""Greeks: the derivatives of a price in the settings of its model."""
