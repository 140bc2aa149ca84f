"""Species shares and numbers, such as volume, from mixed stands and field plots."""
