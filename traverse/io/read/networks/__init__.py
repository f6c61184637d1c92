"""The file formats of network analysis: GEXF, GML, Pajek, adjacency lists and matrices."""
