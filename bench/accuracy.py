"""Accuracy on real data that the fit did not see: accuracy.py [NAME ...]"""

import analysis_accuracy
import crown_accuracy
import dieback_accuracy
import estimation_accuracy
import index_accuracy
import matching_accuracy
import species_accuracy
import spectra_claims
from measuring import run

if __name__ == "__main__":
    run(
        {
            "species": species_accuracy.species,
            "fields": species_accuracy.species_by_whole_fields,
            "few-labels": species_accuracy.species_with_few_labels,
            "claims": spectra_claims.claims,
            "species-by-forest": species_accuracy.species_by_forest,
            "dieback": dieback_accuracy.dieback,
            "stands": estimation_accuracy.stands,
            "composition-audit": estimation_accuracy.audit,
            "traits": estimation_accuracy.traits,
            "unmixing": matching_accuracy.unmixing,
            "matching": matching_accuracy.matching,
            "crowns": crown_accuracy.crowns,
            "fine-tuning": crown_accuracy.fine_tuning,
            "indices": index_accuracy.indices,
            "labelling": matching_accuracy.labelling,
            "needles": analysis_accuracy.needles,
            "inventory": analysis_accuracy.inventory,
        }
    )
