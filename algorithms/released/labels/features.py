from ..vectors.features import Features, read_features
