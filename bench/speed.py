"""Speed and memory, each as a ratio to a peer in the same run: speed.py [NAME ...]"""

import analysis_speed
import cancelling
import composite_speed
import crown_speed
import dieback_speed
import estimation_speed
import index_speed
import matching_speed
import orfeo_speed
import qgis_overhead
import tile_speed
from measuring import run

if __name__ == "__main__":
    run(
        {
            "overhead": qgis_overhead.overhead,
            "forest": orfeo_speed.against_forest,
            "training": orfeo_speed.training,
            "svm": orfeo_speed.against_svm,
            "matching": matching_speed.matching,
            "two-stage": matching_speed.two_stage,
            "matching-memory": matching_speed.memory,
            "unmixing": matching_speed.unmixing,
            "crowns": crown_speed.crowns,
            "indices": index_speed.indices,
            "dieback": dieback_speed.against_nrt,
            "dieback-memory": dieback_speed.memory,
            "estimate": estimation_speed.against_classify,
            "analyses": analysis_speed.analyses,
            "tile": tile_speed.whole_tile,
            "monthly": composite_speed.monthly_median,
            "photo": crown_speed.large_photo,
            "cancelling": cancelling.cancelling,
        }
    )
