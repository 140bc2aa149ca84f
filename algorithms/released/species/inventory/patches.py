from ...inventory.patches import RankFilter
