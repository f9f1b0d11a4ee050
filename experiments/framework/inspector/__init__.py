"""The inspector's page, which every run writes and on which a click shows a cell's synapses."""
