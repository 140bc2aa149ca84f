from ...inventory.audit import RankFilter
