"""The claims of Keil and Wolf (2011). Pairs in brackets are (sigma/Lambda, s4).

Unless a claim says otherwise, the ensemble is circular, retinotopy is fixed, and r is 0.1.
Densities are per Lambda^2.
"""

from experiments.elastic_net.gallery.contents import FIGURES, gallery

__all__ = ["FIGURES", "gallery"]
