"""The claims of Stevens, Law, Antolik and Bednar (2013).

They judge 49 x 49 cells after 20,000 iterations of GCAL, unless one says otherwise. The paper
prints few numbers, so most criteria are those of an independent implementation, with tolerances
from its spread between two to eight seeds. An ``sd`` is the spread between eight seeds of ours.
"""

from experiments.gcal.gallery import FIGURES, gallery

__all__ = ["FIGURES", "SHOWCASE", "gallery"]

SHOWCASE = None  # the gallery draws the plates, from the run that the claims have made
